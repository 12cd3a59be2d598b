package shardwright.direct;

import java.io.IOException;
import java.util.List;
import org.apache.lucene.util.BytesRef;
import org.opensearch.common.lucene.uid.Versions;
import org.opensearch.core.common.bytes.BytesReference;
import org.opensearch.index.VersionType;
import org.opensearch.index.engine.Engine;
import org.opensearch.index.mapper.DocumentMapper;
import org.opensearch.index.mapper.SourceToParse;
import org.opensearch.index.seqno.SequenceNumbers;
import org.opensearch.index.shard.IndexShard;
import org.opensearch.rest.RestRequest;
import org.opensearch.threadpool.ThreadPool;

/**
 * Takes a bulk body straight to the shard, and answers {"taken": n, "created": m}. It stops before
 * the first record that is not a plain, successful write. The caller sends the rest to _bulk, so
 * every error is OpenSearch's own.
 */
public final class DirectBulkHandler extends JsonHandler {
  private final OpenShards shards;

  public DirectBulkHandler(OpenShards shards) {
    super(ThreadPool.Names.WRITE);
    this.shards = shards;
  }

  @Override
  public String getName() {
    return "shardwright_bulk_direct";
  }

  @Override
  public List<Route> routes() {
    return List.of(new Route(RestRequest.Method.POST, "/{index}/_bulk_direct"));
  }

  @Override
  protected Call prepare(RestRequest request) {
    IndexShard shard = shards.shard(request.param("index"));
    BytesReference body = request.requiredContent();
    return () -> write(shard, body.toBytesRef());
  }

  private static String write(IndexShard shard, BytesRef body) throws IOException {
    DocumentMapper mapper = shard == null ? null : shard.mapperService().documentMapper();
    int taken = 0;
    int created = 0;
    if (mapper != null) {
      boolean needsRouting = mapper.routingFieldMapper().required();
      PlainWrites writes =
          new PlainWrites(shard.shardId().getIndexName(), body.bytes, body.offset, body.length);
      for (SourceToParse source; (source = writes.next()) != null; taken++) {
        if (needsRouting && source.routing() == null) break;
        Engine.IndexResult result =
            shard.applyIndexOperationOnPrimary(
                Versions.MATCH_ANY,
                VersionType.INTERNAL,
                source,
                SequenceNumbers.UNASSIGNED_SEQ_NO,
                SequenceNumbers.UNASSIGNED_PRIMARY_TERM,
                -1,
                false);
        if (result.getResultType() != Engine.Result.Type.SUCCESS) break;
        if (result.isCreated()) created++;
      }
    }
    return "{\"taken\":" + taken + ",\"created\":" + created + "}";
  }
}
