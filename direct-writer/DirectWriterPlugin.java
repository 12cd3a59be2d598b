package shardwright;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.opensearch.cluster.metadata.IndexNameExpressionResolver;
import org.opensearch.cluster.node.DiscoveryNodes;
import org.opensearch.common.settings.ClusterSettings;
import org.opensearch.common.settings.IndexScopedSettings;
import org.opensearch.common.settings.Setting;
import org.opensearch.common.settings.Settings;
import org.opensearch.common.settings.SettingsFilter;
import org.opensearch.core.index.shard.ShardId;
import org.opensearch.index.IndexModule;
import org.opensearch.index.IndexSettings;
import org.opensearch.index.engine.EngineFactory;
import org.opensearch.index.shard.IndexEventListener;
import org.opensearch.index.shard.IndexShard;
import org.opensearch.plugins.ActionPlugin;
import org.opensearch.plugins.EnginePlugin;
import org.opensearch.plugins.Plugin;
import org.opensearch.rest.RestController;
import org.opensearch.rest.RestHandler;

/** Speeds up the one-shard indexes that ask for it, and leaves every other index alone. */
public final class DirectWriterPlugin extends Plugin implements ActionPlugin, EnginePlugin {
  private static final Setting<Boolean> IS_DIRECT =
      Setting.boolSetting("index.shardwright.direct", false, Setting.Property.IndexScope, Setting.Property.Final);

  private final Map<String, IndexShard> shards = new ConcurrentHashMap<>();

  @Override
  public List<Setting<?>> getSettings() {
    return List.of(IS_DIRECT);
  }

  @Override
  public Optional<EngineFactory> getEngineFactory(IndexSettings index) {
    return IS_DIRECT.get(index.getSettings()) ? Optional.of(DirectEngine::new) : Optional.empty();
  }

  @Override
  public void onIndexModule(IndexModule module) {
    if (!IS_DIRECT.get(module.getSettings())) return;
    module.addIndexEventListener(new IndexEventListener() {
      @Override
      public void afterIndexShardCreated(IndexShard shard) {
        shards.put(shard.shardId().getIndexName(), shard);
      }

      @Override
      public void afterIndexShardClosed(ShardId id, IndexShard shard, Settings settings) {
        shards.remove(id.getIndexName());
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
    return List.of(new DirectBulkHandler(shards::get));
  }
}
