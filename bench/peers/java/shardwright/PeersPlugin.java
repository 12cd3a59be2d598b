package shardwright;

import java.nio.file.Path;
import java.util.List;
import java.util.function.Supplier;
import org.opensearch.action.index.IndexRequest;
import org.opensearch.cluster.metadata.IndexNameExpressionResolver;
import org.opensearch.cluster.node.DiscoveryNodes;
import org.opensearch.common.settings.ClusterSettings;
import org.opensearch.common.settings.IndexScopedSettings;
import org.opensearch.common.settings.Settings;
import org.opensearch.common.settings.SettingsFilter;
import org.opensearch.common.xcontent.XContentType;
import org.opensearch.core.rest.RestStatus;
import org.opensearch.index.IndexModule;
import org.opensearch.index.mapper.MapperService;
import org.opensearch.index.mapper.SourceToParse;
import org.opensearch.index.shard.IndexEventListener;
import org.opensearch.index.shard.IndexShard;
import org.opensearch.plugins.ActionPlugin;
import org.opensearch.plugins.Plugin;
import org.opensearch.rest.BaseRestHandler;
import org.opensearch.rest.BytesRestResponse;
import org.opensearch.rest.RestController;
import org.opensearch.rest.RestHandler;
import org.opensearch.rest.RestRequest;
import org.opensearch.transport.client.node.NodeClient;

/**
 * The benchmark's contestants that run inside a node. Both read from memory, with one thread for
 * each shard.
 */
public final class PeersPlugin extends Plugin implements ActionPlugin {
  private volatile MapperService newestMapper;

  @Override
  public void onIndexModule(IndexModule module) {
    module.addIndexEventListener(
        new IndexEventListener() {
          @Override
          public void afterIndexShardCreated(IndexShard shard) {
            newestMapper = shard.mapperService();
          }
        });
  }

  @Override
  public List<RestHandler> getRestHandlers(
      Settings settings,
      RestController controller,
      ClusterSettings clusterSettings,
      IndexScopedSettings indexSettings,
      SettingsFilter filter,
      IndexNameExpressionResolver resolver,
      Supplier<DiscoveryNodes> nodes) {
    return List.of(
        new BaseRestHandler() {
          @Override
          public String getName() {
            return "peers";
          }

          @Override
          public List<Route> routes() {
            return List.of(new Route(RestRequest.Method.POST, "/_peers/{peer}"));
          }

          @Override
          protected RestChannelConsumer prepareRequest(RestRequest request, NodeClient client) {
            Path input = Path.of(request.param("input"));
            int shards = request.paramAsInt("shards", 1);
            Race.Peer peer =
                request.param("peer").equals("bare")
                    ? new BareLucene(newestMapper, shards)
                    : (shard, sources) -> indexOneByOne(client, "single-" + shard, sources);
            return channel ->
                client
                    .threadPool()
                    .generic()
                    .execute(
                        () -> {
                          try {
                            channel.sendResponse(
                                new BytesRestResponse(
                                    RestStatus.OK,
                                    "application/json",
                                    Race.run(peer, input, shards)));
                          } catch (Exception failure) {
                            channel.sendResponse(
                                new BytesRestResponse(
                                    RestStatus.INTERNAL_SERVER_ERROR, failure.toString()));
                          }
                        });
          }
        });
  }

  /** As a job with an embedded node does: no HTTP. */
  private static int indexOneByOne(NodeClient client, String index, List<SourceToParse> sources) {
    for (SourceToParse source : sources) {
      client
          .index(new IndexRequest(index).id(source.id()).source(source.source(), XContentType.JSON))
          .actionGet();
    }
    return sources.size();
  }
}
