package shardwright.codec;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.lucene.util.IOUtils;
import org.apache.lucene.util.ThreadInterruptedException;

/**
 * Runs tasks on the calling thread, and on any thread of a pool that comes free meanwhile. It never
 * waits for a task to start, so the caller may itself be one of the pool's threads.
 */
public final class Tasks {
  public static final Tasks ALONE = new Tasks(Runnable::run, 0);

  /** One piece of work. */
  public interface Task {
    void run() throws IOException;
  }

  private final Executor pool;
  private final int mostHelpers;

  public Tasks(Executor pool, int mostHelpers) {
    this.pool = pool;
    this.mostHelpers = mostHelpers;
  }

  /** Returns, or throws the first failure, once none is running. */
  public void runAll(List<Task> tasks) throws IOException {
    // A helper that is still queued after the end must not keep what the tasks refer to.
    Task[] waiting = tasks.toArray(new Task[0]);
    AtomicInteger next = new AtomicInteger();
    AtomicReference<Throwable> failure = new AtomicReference<>();
    CountDownLatch ended = new CountDownLatch(waiting.length);
    Runnable help =
        () -> {
          for (int at; (at = next.getAndIncrement()) < waiting.length; ended.countDown()) {
            try {
              if (failure.get() == null) waiting[at].run();
            } catch (Throwable thrown) {
              failure.compareAndSet(null, thrown);
            }
            waiting[at] = null;
          }
        };
    try {
      for (int helper = 0; helper < Math.min(mostHelpers, waiting.length - 1); helper++)
        pool.execute(help);
    } catch (RejectedExecutionException busy) {
      // This thread does their share.
    }
    help.run();
    try {
      ended.await();
    } catch (InterruptedException interrupt) {
      throw new ThreadInterruptedException(interrupt);
    }
    if (failure.get() != null) throw IOUtils.rethrowAlways(failure.get());
  }
}
