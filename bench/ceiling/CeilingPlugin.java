package shardwright;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.Supplier;
import org.apache.logging.log4j.LogManager;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.FSDirectory;
import org.opensearch.cluster.metadata.IndexNameExpressionResolver;
import org.opensearch.cluster.node.DiscoveryNodes;
import org.opensearch.common.settings.ClusterSettings;
import org.opensearch.common.settings.IndexScopedSettings;
import org.opensearch.common.settings.Settings;
import org.opensearch.common.settings.SettingsFilter;
import org.opensearch.common.util.io.IOUtils;
import org.opensearch.common.xcontent.XContentType;
import org.opensearch.core.common.bytes.BytesArray;
import org.opensearch.core.rest.RestStatus;
import org.opensearch.index.IndexModule;
import org.opensearch.index.codec.CodecService;
import org.opensearch.index.mapper.MapperService;
import org.opensearch.index.mapper.ParsedDocument;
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

/** The benchmark's ceiling: an index's mapper feeding one bare IndexWriter a shard, from memory. */
public final class CeilingPlugin extends Plugin implements ActionPlugin {
  private static final int ID_START = "{\"id\":\"".length();

  private final Map<String, MapperService> mappers = new ConcurrentHashMap<>();

  @Override
  public void onIndexModule(IndexModule module) {
    module.addIndexEventListener(new IndexEventListener() {
      @Override
      public void afterIndexShardCreated(IndexShard shard) {
        if (shard.shardId().getIndexName().equals("ceiling")) mappers.put("ceiling", shard.mapperService());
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
    return List.of(new BaseRestHandler() {
      @Override
      public String getName() {
        return "ceiling";
      }

      @Override
      public List<Route> routes() {
        return List.of(new Route(RestRequest.Method.POST, "/_ceiling"));
      }

      @Override
      protected RestChannelConsumer prepareRequest(RestRequest request, NodeClient client) {
        Path input = Path.of(request.param("input"));
        return channel -> client.threadPool().generic().execute(() -> {
          try {
            channel.sendResponse(new BytesRestResponse(RestStatus.OK, "application/json", run(mappers.get("ceiling"), input)));
          } catch (Exception failure) {
            channel.sendResponse(new BytesRestResponse(RestStatus.INTERNAL_SERVER_ERROR, failure.toString()));
          }
        });
      }
    });
  }

  /** The clock starts once the lines are in memory, cut and dealt to their shards. Each starts with its id. */
  private static String run(MapperService mapper, Path input) throws Exception {
    int shards = mapper.getIndexSettings().getNumberOfShards();
    List<List<SourceToParse>> sources = new ArrayList<>();
    for (int shard = 0; shard < shards; shard++) sources.add(new ArrayList<>());
    byte[] bytes = Files.readAllBytes(input);
    for (int start = 0, end = 0, line = 0; start < bytes.length; start = ++end, line++) {
      int idEnd = start + ID_START;
      while (bytes[idEnd] != '"') idEnd++;
      while (bytes[end] != '\n') end++;
      String id = new String(bytes, start + ID_START, idEnd - start - ID_START, UTF_8);
      sources.get(line % shards).add(new SourceToParse("ceiling", id, new BytesArray(bytes, start, end - start), XContentType.JSON));
    }
    System.gc();

    Path dir = Files.createTempDirectory("ceiling");
    List<Callable<Integer>> writers = new ArrayList<>();
    for (List<SourceToParse> own : sources) {
      Path folder = dir.resolve(String.valueOf(writers.size()));
      writers.add(() -> write(mapper, own, folder));
    }
    ExecutorService threads = Executors.newFixedThreadPool(shards);
    long cpu = cpuNanos();
    long started = System.nanoTime();
    int documents = 0;
    for (Future<Integer> count : threads.invokeAll(writers)) documents += count.get();
    String reply = "{\"documents\":" + documents + ",\"seconds\":" + (System.nanoTime() - started) / 1e9
        + ",\"cpuSeconds\":" + (cpuNanos() - cpu) / 1e9 + "}";
    threads.shutdown();
    IOUtils.rm(dir);
    return reply;
  }

  private static int write(MapperService mapper, List<SourceToParse> sources, Path folder) throws Exception {
    IndexWriterConfig config = new IndexWriterConfig(mapper.indexAnalyzer())
        .setCodec(new CodecService(mapper, mapper.getIndexSettings(), LogManager.getLogger(CeilingPlugin.class)).codec("default"))
        .setMergePolicy(mapper.getIndexSettings().getMergePolicy(false))
        .setUseCompoundFile(false)
        .setRAMBufferSizeMB(Runtime.getRuntime().maxMemory() * 0.4 / (1 << 20) / mapper.getIndexSettings().getNumberOfShards());
    try (Directory directory = FSDirectory.open(folder)) {
      try (IndexWriter writer = new IndexWriter(directory, config)) {
        long seqNo = 0;
        for (SourceToParse source : sources) {
          ParsedDocument document = mapper.documentMapper().parse(source);
          document.updateSeqID(seqNo++, 1);
          document.version().setLongValue(1);
          writer.addDocument(document.rootDoc());
        }
      }
      try (DirectoryReader reader = DirectoryReader.open(directory)) {
        return reader.numDocs();
      }
    }
  }

  private static long cpuNanos() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
  }
}
