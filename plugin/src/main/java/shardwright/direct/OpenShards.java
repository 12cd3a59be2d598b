package shardwright.direct;

import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import org.opensearch.common.settings.Settings;
import org.opensearch.core.index.shard.ShardId;
import org.opensearch.index.engine.EngineConfig;
import org.opensearch.index.shard.IndexEventListener;
import org.opensearch.index.shard.IndexShard;

/** The one shard of each index that is being built, by the index's name. */
public final class OpenShards implements IndexEventListener {
  private final Map<String, IndexShard> shards = new ConcurrentHashMap<>();
  private final Map<String, DirectEngine> engines = new ConcurrentHashMap<>();
  private final List<Consumer<String>> closeListeners = new CopyOnWriteArrayList<>();

  /** Null if it is not open. */
  public IndexShard shard(String index) {
    return shards.get(index);
  }

  /** Null if it is not open. */
  public DirectEngine engine(String index) {
    return engines.get(index);
  }

  public DirectEngine newEngine(EngineConfig config) {
    DirectEngine engine = new DirectEngine(config);
    engines.put(config.getShardId().getIndexName(), engine);
    return engine;
  }

  public void whenClosed(Consumer<String> listener) {
    closeListeners.add(listener);
  }

  public void closed(String index) {
    shards.remove(index);
    engines.remove(index);
    closeListeners.forEach(listener -> listener.accept(index));
  }

  @Override
  public void afterIndexShardCreated(IndexShard shard) {
    shards.put(shard.shardId().getIndexName(), shard);
  }

  @Override
  public void afterIndexShardClosed(ShardId id, IndexShard shard, Settings settings) {
    closed(id.getIndexName());
  }
}
