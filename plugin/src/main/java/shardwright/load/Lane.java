package shardwright.load;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.lucene.util.IOUtils;
import shardwright.column.Detour;
import shardwright.engine.ScratchDirectory;
import shardwright.mapping.Write;
import shardwright.segment.SegmentBuilder;
import shardwright.segment.SelfCheck;

/**
 * Fills one segment after another, each as large as its share of the heap. One thread uses it at a
 * time.
 */
final class Lane implements Closeable {
  /** For all lanes of the node together. */
  private static final long HEAP_BYTES = Runtime.getRuntime().maxMemory() / 5 * 2;

  /** Keeps every array of a segment well below 2^31 items. */
  private static final long MOST_BYTES = 1L << 30;

  private static final AtomicInteger OPEN_SEGMENTS = new AtomicInteger();

  private final Shard shard;
  private Path folder;
  private ScratchDirectory directory;
  private SegmentBuilder segment;
  private SelfCheck check;

  Lane(Shard shard) {
    this.shard = shard;
  }

  Outcomes add(SpillBlock block) throws IOException {
    Outcomes outcomes = new Outcomes();
    Records refused = block.noRecords();
    for (int number = 0; number < block.firsts.size(); number++) {
      if (add(block.firsts.get(number), outcomes)) outcomes.taken++;
      else block.copyFirst(number, refused);
    }
    if (refused.length() > 0) outcomes.handedBack.add(refused);
    return outcomes;
  }

  private boolean add(Write write, Outcomes outcomes) throws IOException {
    if (shard.lacksRouting(write)) return false;
    if (segment == null) open();
    if (segment.adder.add(write)) check.offer(write, segment.adder.wasNovel());
    else if (!shard.indexInEngine(write)) return false;
    List<Detour> detours = segment.adder.detours();
    for (int at = 0; at < detours.size(); at++) outcomes.count(detours.get(at), 1);
    if (segment.memoryBytes()
        > Math.min(MOST_BYTES, HEAP_BYTES / Math.max(shard.poolSize, OPEN_SEGMENTS.get())))
      finishSegment();
    return true;
  }

  private void open() throws IOException {
    folder = Files.createTempDirectory(shard.folder, "segment");
    directory = new ScratchDirectory(folder);
    segment = new SegmentBuilder(shard.rules, shard.shapes, directory);
    OPEN_SEGMENTS.incrementAndGet();
    check = new SelfCheck(shard.rules, shard.shapes);
  }

  void finishSegment() throws IOException {
    if (segment != null && segment.recordCount() > 0) {
      long[] sequenceNumbers = shard.segments.takeSequenceNumbers(segment.recordCount());
      shard.tasks.runAll(List.of(() -> segment.write(sequenceNumbers, shard.tasks), check::run));
      shard.segments.adopt(directory);
    }
    close();
  }

  /** Drops what is not written. */
  @Override
  public void close() throws IOException {
    if (folder == null) return;
    Path leftovers = folder;
    if (segment != null) OPEN_SEGMENTS.decrementAndGet();
    try {
      IOUtils.close(segment, directory);
    } finally {
      folder = null;
      directory = null;
      segment = null;
      check = null;
    }
    IOUtils.rm(leftovers);
  }
}
