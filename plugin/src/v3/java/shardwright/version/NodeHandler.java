package shardwright.version;

import org.opensearch.rest.BaseRestHandler;
import org.opensearch.rest.RestRequest;
import org.opensearch.threadpool.ThreadPool;
import org.opensearch.transport.client.node.NodeClient;

/** A handler that does not name the node's client, whose package differs. */
public abstract class NodeHandler extends BaseRestHandler {
  protected abstract RestChannelConsumer prepareRequest(RestRequest request, ThreadPool threads);

  @Override
  protected final RestChannelConsumer prepareRequest(RestRequest request, NodeClient client) {
    return prepareRequest(request, client.threadPool());
  }
}
