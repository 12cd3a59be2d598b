package shardwright.engine;

import java.io.IOException;
import java.lang.reflect.Field;
import java.util.function.Predicate;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.LiveIndexWriterConfig;
import org.opensearch.index.engine.InternalEngine;
import org.opensearch.index.seqno.LocalCheckpointTracker;
import org.opensearch.index.shard.OpenSearchMergePolicy;
import shardwright.codec.Mismatch;
import shardwright.version.Sandbox;

/**
 * The two private parts of an engine that it takes to add a segment: its writer and its sequence
 * numbers.
 */
public final class ShardEngine {
  /** The columns have the memory that the engine's own buffer usually gets. */
  private static final double BUFFER_MB = Runtime.getRuntime().maxMemory() / 16.0 / (1 << 20);

  private final IndexWriter writer;
  private final LocalCheckpointTracker sequence;

  public ShardEngine(InternalEngine engine) {
    sequence = find(LocalCheckpointTracker.class, engine, InternalEngine.class);
    IndexWriter own = find(IndexWriter.class, engine, InternalEngine.class);
    writer = own != null ? own : wrappedWriter(engine);
    if (writer == null || sequence == null)
      throw new Mismatch(null, "the engine of this version is not known");
  }

  /** Later 3.x versions keep the writer inside an object of their own. */
  private static IndexWriter wrappedWriter(InternalEngine engine) {
    Object wrapper =
        read(engine, InternalEngine.class, field -> field.getName().equals("documentIndexWriter"));
    return wrapper == null ? null : find(IndexWriter.class, wrapper, wrapper.getClass());
  }

  private static <T> T find(Class<T> type, Object owner, Class<?> declaring) {
    return type.cast(read(owner, declaring, field -> field.getType() == type));
  }

  private static Object read(Object owner, Class<?> declaring, Predicate<Field> isWanted) {
    return Sandbox.withOwnRights(
        () -> {
          for (Field field : declaring.getDeclaredFields()) {
            if (!isWanted.test(field)) continue;
            field.setAccessible(true);
            try {
              return field.get(owner);
            } catch (IllegalAccessException refused) {
              throw new IllegalStateException(refused);
            }
          }
          return null;
        });
  }

  /** Sets the writer up for a shard whose segments mostly come from columns. */
  public void prepare() {
    LiveIndexWriterConfig config = writer.getConfig();
    config.setRAMBufferSizeMB(Math.min(config.getRAMBufferSizeMB(), BUFFER_MB));
    config.setMergePolicy(new OpenSearchMergePolicy(new RoomyMergePolicy(config.getMergePolicy())));
  }

  /** They count as done at once: if their segment never arrives, the attempt fails anyway. */
  public synchronized long[] takeSequenceNumbers(int count) {
    long[] numbers = new long[count];
    for (int at = 0; at < count; at++) {
      numbers[at] = sequence.generateSeqNo();
      sequence.markSeqNoAsProcessed(numbers[at]);
      sequence.markSeqNoAsPersisted(numbers[at]);
    }
    return numbers;
  }

  /** Takes the files of a directory's segment. */
  public void adopt(ScratchDirectory segment) throws IOException {
    try {
      segment.giveAway(writer::addIndexes);
    } catch (IllegalArgumentException disagreement) {
      throw new Mismatch(null, "Lucene refuses a segment: " + disagreement.getMessage());
    }
  }

  /** Starts the merges that are due, and says whether any is waiting or running. */
  public boolean isMerging() throws IOException {
    writer.maybeMerge();
    synchronized (writer) {
      return !writer.getMergingSegments().isEmpty();
    }
  }
}
