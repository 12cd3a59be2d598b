package shardwright.load;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Executor;
import org.apache.lucene.util.BytesRef;
import org.opensearch.index.engine.Engine;
import org.opensearch.index.engine.EngineConfig;
import org.opensearch.index.mapper.DocumentMapper;
import org.opensearch.index.mapper.ParsedDocument;
import org.opensearch.index.shard.IndexShard;
import org.opensearch.threadpool.ThreadPool;
import shardwright.codec.Tasks;
import shardwright.column.FieldShapes;
import shardwright.direct.DirectEngine;
import shardwright.engine.ShardEngine;
import shardwright.mapping.IndexRules;
import shardwright.mapping.Write;

/** The shard that is being loaded, with all that its lanes share. */
final class Shard {
  final IndexRules rules;
  final FieldShapes shapes = new FieldShapes();
  final ShardEngine segments;
  final Executor pool;
  final int poolSize;
  final Tasks tasks;

  /** Inside the shard's own folder, so that it goes with the index and its files can move there. */
  final Path folder;

  private final DirectEngine engine;

  Shard(IndexShard shard, DirectEngine engine) throws IOException {
    this.engine = engine;
    EngineConfig config = engine.config();
    rules =
        new IndexRules(
            shard.mapperService(),
            config.getAnalyzer(),
            config.getSimilarity(),
            config.getCodec(),
            shard.getOperationPrimaryTerm());
    segments = new ShardEngine(engine);
    segments.prepare();
    pool = config.getThreadPool().executor(ThreadPool.Names.WRITE);
    poolSize = config.getThreadPool().info(ThreadPool.Names.WRITE).getMax();
    tasks = new Tasks(pool, poolSize - 1);
    folder = Files.createDirectories(shard.shardPath().getDataPath().resolve("columns"));
  }

  /** Null if the shard can be built from columns. */
  static String reasonAgainstColumns(IndexShard shard, DirectEngine engine) {
    if (engine.config().getIndexSort() != null) return "has an index sort";
    if (shard.mapperService().isCompositeIndexPresent()) return "has a star tree";
    if (shard.indexSettings().getSettings().getAsBoolean("index.knn", false))
      return "has index.knn, whose codec builds vector graphs";
    if (shard.indexSettings().getSettings().getAsBoolean("index.context_aware.enabled", false))
      return "has context-aware segments";
    return null;
  }

  /** Returns true only if no earlier record had the id. */
  boolean claim(BytesRef uid) {
    return engine.claim(uid);
  }

  /** _bulk refuses such a write before the mapper sees it. */
  boolean lacksRouting(Write write) {
    DocumentMapper mapper = rules.mappers.documentMapper();
    return write.routing == null && mapper != null && mapper.routingFieldMapper().required();
  }

  /** Returns false if the engine does not simply take it. */
  boolean indexInEngine(Write write) throws IOException {
    DocumentMapper mapper = rules.mappers.documentMapper();
    if (mapper == null) return false;
    ParsedDocument parsed;
    try {
      parsed = mapper.parse(write.toParse(rules.indexName()));
    } catch (RuntimeException refusal) {
      return false;
    }
    return parsed.dynamicMappingsUpdate() == null
        && engine.append(write.uid, parsed, write.version).getResultType()
            == Engine.Result.Type.SUCCESS;
  }

  /** Lets the engine's lookups of ids see the segments. */
  void refresh() {
    engine.refresh("columns");
  }
}
