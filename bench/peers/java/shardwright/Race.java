package shardwright;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.opensearch.common.xcontent.XContentType;
import org.opensearch.core.common.bytes.BytesArray;
import org.opensearch.index.mapper.SourceToParse;

final class Race {
  private static final int ID_START = "{\"id\":\"".length();

  interface Peer {
    /** Returns how many documents the shard then has. */
    int write(int shard, List<SourceToParse> sources) throws Exception;
  }

  /**
   * The clock starts once the lines are in memory, cut and dealt to their shards. Each starts with
   * its id.
   */
  static String run(Peer peer, Path input, int shards) throws Exception {
    List<List<SourceToParse>> sources = new ArrayList<>();
    List<Callable<Integer>> writers = new ArrayList<>();
    while (sources.size() < shards) {
      int shard = sources.size();
      sources.add(new ArrayList<>());
      writers.add(() -> peer.write(shard, sources.get(shard)));
    }
    byte[] bytes = Files.readAllBytes(input);
    for (int start = 0, end = 0, line = 0; start < bytes.length; start = ++end, line++) {
      int idEnd = start + ID_START;
      while (bytes[idEnd] != '"') idEnd++;
      while (bytes[end] != '\n') end++;
      String id = new String(bytes, start + ID_START, idEnd - start - ID_START, UTF_8);
      BytesArray source = new BytesArray(bytes, start, end - start);
      sources.get(line % shards).add(new SourceToParse("peer", id, source, XContentType.JSON));
    }
    System.gc();

    ExecutorService threads = Executors.newFixedThreadPool(shards);
    long cpu = cpuNanos();
    long started = System.nanoTime();
    int documents = 0;
    try {
      for (Future<Integer> count : threads.invokeAll(writers)) documents += count.get();
    } finally {
      threads.shutdown();
    }
    return "{\"documents\":"
        + documents
        + ",\"seconds\":"
        + (System.nanoTime() - started) / 1e9
        + ",\"cpuSeconds\":"
        + (cpuNanos() - cpu) / 1e9
        + "}";
  }

  private static long cpuNanos() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
  }
}
