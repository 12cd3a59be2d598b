package shardwright.direct;

import java.io.IOException;
import org.apache.lucene.index.Term;
import org.apache.lucene.util.BytesRef;
import org.opensearch.common.lucene.uid.Versions;
import org.opensearch.index.VersionType;
import org.opensearch.index.engine.EngineConfig;
import org.opensearch.index.engine.InternalEngine;
import org.opensearch.index.mapper.IdFieldMapper;
import org.opensearch.index.mapper.ParsedDocument;
import org.opensearch.index.seqno.SequenceNumbers;

/**
 * The stock engine, with a short cut for the first write of an id: that is handed on as if it were
 * replayed from the translog, which the engine appends to Lucene with no lookup, no version map and
 * no translog. Any other write takes the usual way, and the engine refreshes by itself if it must
 * see those appends. The caller keeps the writes to one id in order.
 */
public final class DirectEngine extends InternalEngine {
  private final SeenIds seen = new SeenIds();

  DirectEngine(EngineConfig config) {
    super(config);
    // A shard that is opened again has ids that this engine never saw. Its sequence numbers do not
    // tell, since those of a part start above zero.
    if (getLastCommittedSegmentInfos().size() > 0) seen.giveUp();
  }

  @Override
  public IndexResult index(Index write) throws IOException {
    boolean isNew = claim(write.uid().bytes());
    return isNew && isPlain(write) ? append(write, 1) : super.index(write);
  }

  /** Notes a write to the id, and returns true only if it is certainly the first. */
  public boolean claim(BytesRef uid) {
    return seen.add(uid);
  }

  /** Adds the document of a write that has claimed its id. */
  public IndexResult append(BytesRef uid, ParsedDocument document, long version)
      throws IOException {
    long primaryTerm = config().getPrimaryTermSupplier().getAsLong();
    return append(new Index(new Term(IdFieldMapper.NAME, uid), primaryTerm, document), version);
  }

  private IndexResult append(Index write, long version) throws IOException {
    return super.index(
        new Index(
            write.uid(),
            write.parsedDoc(),
            generateSeqNoForOperationOnPrimary(write),
            write.primaryTerm(),
            version,
            null,
            Operation.Origin.LOCAL_TRANSLOG_RECOVERY,
            write.startTime(),
            -1,
            false,
            SequenceNumbers.UNASSIGNED_SEQ_NO,
            SequenceNumbers.UNASSIGNED_PRIMARY_TERM));
  }

  @Override
  public DeleteResult delete(Delete write) throws IOException {
    seen.add(write.uid().bytes());
    return super.delete(write);
  }

  @Override
  public void close() throws IOException {
    seen.giveUp();
    super.close();
  }

  private static boolean isPlain(Index write) {
    return write.origin() == Operation.Origin.PRIMARY
        && write.versionType() == VersionType.INTERNAL
        && (write.version() == Versions.MATCH_ANY || write.version() == Versions.MATCH_DELETED)
        && write.getIfSeqNo() == SequenceNumbers.UNASSIGNED_SEQ_NO;
  }
}
