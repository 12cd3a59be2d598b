package shardwright.direct;

import org.opensearch.action.ActionRunnable;
import org.opensearch.core.rest.RestStatus;
import org.opensearch.rest.BytesRestResponse;
import org.opensearch.rest.RestRequest;
import org.opensearch.rest.action.RestActionListener;
import org.opensearch.threadpool.ThreadPool;
import shardwright.version.NodeHandler;

/** A handler that takes any body, works on a thread of some pool, and answers with JSON. */
public abstract class JsonHandler extends NodeHandler {
  private final String pool;

  /** The work of one request. */
  protected interface Call {
    String answer() throws Exception;
  }

  protected JsonHandler(String pool) {
    this.pool = pool;
  }

  /** Must read all of the request's parameters before it returns. */
  protected abstract Call prepare(RestRequest request);

  @Override
  public boolean supportsContentStream() {
    return true;
  }

  @Override
  public boolean allowsUnsafeBuffers() {
    return true;
  }

  @Override
  protected final RestChannelConsumer prepareRequest(RestRequest request, ThreadPool threads) {
    Call call = prepare(request);
    return channel -> {
      RestActionListener<String> listener =
          new RestActionListener<>(channel) {
            @Override
            protected void processResponse(String json) {
              channel.sendResponse(new BytesRestResponse(RestStatus.OK, "application/json", json));
            }
          };
      threads.executor(pool).execute(ActionRunnable.supply(listener, call::answer));
    };
  }
}
