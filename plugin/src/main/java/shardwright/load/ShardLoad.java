package shardwright.load;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.apache.lucene.store.AlreadyClosedException;
import org.apache.lucene.store.ByteArrayDataInput;
import org.apache.lucene.util.BytesRef;
import org.apache.lucene.util.IOUtils;
import shardwright.codec.Tasks;
import shardwright.column.Detour;

/**
 * Queues one shard's blocks, and has lanes on the node's write threads take them. Calls come one at
 * a time.
 */
final class ShardLoad {
  private static final long QUEUED_BYTES_PER_THREAD = 8 << 20;
  private static final long MOST_QUEUED_BYTES = Runtime.getRuntime().maxMemory() / 64;
  private static final Detour LATER = Detour.toEngine(null, "repeats an id, or is a delete");

  private final Shard shard;
  private final LaterRecords later;
  private final Deque<SpillBlock> queue = new ArrayDeque<>();
  private final Deque<Lane> idle = new ArrayDeque<>();
  private Outcomes unreported = new Outcomes();
  private long queuedBytes;
  private int threads = 1;
  private int running;
  private Throwable failure;

  ShardLoad(Shard shard) throws IOException {
    this.shard = shard;
    later = new LaterRecords(shard.folder.resolve("later"));
  }

  /** Returns once the blocks are queued, with the outcomes that are not yet reported. */
  Outcomes add(BytesRef blocks, int allowedThreads) throws IOException, InterruptedException {
    for (ByteArrayDataInput in = new ByteArrayDataInput(blocks.bytes, blocks.offset, blocks.length);
        !in.eof(); ) {
      SpillBlock block = new SpillBlock(in);
      Records waiting = block.noRecords();
      int count = block.claimIds(shard::claim, waiting);
      later.add(waiting);
      synchronized (this) {
        unreported.count(LATER, count - block.firsts.size());
        threads = Math.min(allowedThreads, shard.poolSize);
        while (failure == null
            && queuedBytes > Math.min(MOST_QUEUED_BYTES, threads * QUEUED_BYTES_PER_THREAD)) wait();
        throwIfFailed();
        queue.add(block);
        queuedBytes += block.length;
        dispatch();
      }
    }
    return report();
  }

  /** Returns once every first write is in the engine, or handed back. */
  Outcomes finish() throws IOException, InterruptedException {
    List<Lane> lanes;
    synchronized (this) {
      while (running > 0) wait();
      throwIfFailed();
      lanes = new ArrayList<>(idle);
      idle.clear();
    }
    List<Tasks.Task> endings = new ArrayList<>();
    for (Lane lane : lanes) endings.add(lane::finishSegment);
    try {
      shard.tasks.runAll(endings);
    } finally {
      IOUtils.closeWhileHandlingException(lanes);
    }
    shard.refresh();
    return report();
  }

  /** The next of the records that had to wait. */
  Outcomes later() throws IOException {
    Outcomes outcomes = new Outcomes();
    outcomes.handedBack.addAll(later.takeSome());
    return outcomes;
  }

  boolean isMerging() throws IOException {
    return shard.segments.isMerging();
  }

  void close() {
    fail(new AlreadyClosedException("the shard is closed"));
    IOUtils.closeWhileHandlingException(later);
  }

  private synchronized Outcomes report() {
    Outcomes outcomes = unreported;
    unreported = new Outcomes();
    return outcomes;
  }

  private synchronized void dispatch() {
    while (running < threads && !queue.isEmpty()) {
      SpillBlock block = queue.remove();
      // In turn, so that no lane sits on its memory while there are more lanes than threads.
      Lane lane = idle.isEmpty() ? new Lane(shard) : idle.remove();
      queuedBytes -= block.length;
      try {
        shard.pool.execute(() -> work(lane, block));
        running++;
      } catch (RuntimeException rejected) {
        idle.add(lane);
        fail(rejected);
      }
    }
    notifyAll();
  }

  private void work(Lane lane, SpillBlock block) {
    Outcomes outcomes = new Outcomes();
    try {
      outcomes = lane.add(block);
    } catch (Throwable thrown) {
      fail(thrown);
    }
    synchronized (this) {
      unreported.add(outcomes);
      running--;
      idle.add(lane);
      if (failure != null) fail(failure);
      dispatch();
    }
  }

  private synchronized void fail(Throwable cause) {
    if (failure == null) failure = cause;
    queue.clear();
    IOUtils.closeWhileHandlingException(idle);
    idle.clear();
    notifyAll();
  }

  private void throwIfFailed() throws IOException {
    if (failure != null) throw IOUtils.rethrowAlways(failure);
  }
}
