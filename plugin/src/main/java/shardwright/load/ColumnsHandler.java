package shardwright.load;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.opensearch.common.xcontent.json.JsonXContent;
import org.opensearch.core.common.bytes.BytesReference;
import org.opensearch.core.xcontent.XContentBuilder;
import org.opensearch.index.IndexNotFoundException;
import org.opensearch.index.shard.IndexShard;
import org.opensearch.rest.RestRequest;
import org.opensearch.threadpool.ThreadPool;
import shardwright.codec.Mismatch;
import shardwright.direct.DirectEngine;
import shardwright.direct.JsonHandler;
import shardwright.direct.OpenShards;

/**
 * The calls of a load, in their order. Each is a POST below the index.
 *
 * <pre>
 * _columns/start             {"declined": why} if the shard cannot be built from columns
 * _bulk_columns?threads=N    takes spill blocks, and reports outcomes
 * _columns/finish            writes the segments, and reports the last outcomes
 * _columns/later             hands back records that had to wait, until there are none
 * _columns/merges            {"isMerging": whether merges are still due}
 * </pre>
 *
 * <p>Any of them may answer {"mismatch": {"field", "what"}}, after which the index is useless.
 */
public final class ColumnsHandler extends JsonHandler {
  private final OpenShards shards;
  private final Map<String, ShardLoad> loads = new ConcurrentHashMap<>();

  public ColumnsHandler(OpenShards shards) {
    // These calls wait for the write threads, and so must not take one.
    super(ThreadPool.Names.GENERIC);
    this.shards = shards;
    shards.whenClosed(
        index -> {
          ShardLoad load = loads.remove(index);
          if (load != null) load.close();
        });
  }

  @Override
  public String getName() {
    return "shardwright_columns";
  }

  @Override
  public List<Route> routes() {
    return List.of(
        new Route(RestRequest.Method.POST, "/{index}/_bulk_columns"),
        new Route(RestRequest.Method.POST, "/{index}/_columns/{step}"));
  }

  @Override
  protected Call prepare(RestRequest request) {
    String index = request.param("index");
    String step = request.param("step", "add");
    int threads = Math.max(1, request.paramAsInt("threads", 1));
    BytesReference body = request.content();
    return () -> {
      XContentBuilder json = JsonXContent.contentBuilder().startObject();
      try {
        if (step.equals("start")) start(index, json);
        else proceed(loadOf(index), step, body, threads, json);
      } catch (Mismatch mismatch) {
        json.startObject("mismatch");
        if (mismatch.field != null) json.field("field", mismatch.field);
        json.field("what", mismatch.getMessage()).endObject();
      }
      return json.endObject().toString();
    };
  }

  private void start(String index, XContentBuilder json) throws IOException {
    IndexShard shard = shards.shard(index);
    DirectEngine engine = shards.engine(index);
    if (shard == null || engine == null) throw new IndexNotFoundException(index);
    String reason = Shard.reasonAgainstColumns(shard, engine);
    if (reason != null) {
      json.field("declined", reason);
      return;
    }
    loads.put(index, new ShardLoad(new Shard(shard, engine)));
    // The shard may have closed meanwhile, when there was no load to close with it.
    if (shards.shard(index) != shard) shards.closed(index);
  }

  private ShardLoad loadOf(String index) {
    ShardLoad load = loads.get(index);
    if (load == null) throw new IndexNotFoundException(index);
    return load;
  }

  private static void proceed(
      ShardLoad load, String step, BytesReference body, int threads, XContentBuilder json)
      throws IOException, InterruptedException {
    switch (step) {
      case "add":
        load.add(body.toBytesRef(), threads).describe(json);
        break;
      case "finish":
        load.finish().describe(json);
        break;
      case "later":
        load.later().describe(json);
        break;
      case "merges":
        json.field("isMerging", load.isMerging());
        break;
      default:
        throw new IllegalArgumentException("there is no step " + step);
    }
  }
}
