package shardwright;

import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import org.opensearch.cluster.metadata.IndexNameExpressionResolver;
import org.opensearch.cluster.node.DiscoveryNodes;
import org.opensearch.common.settings.ClusterSettings;
import org.opensearch.common.settings.IndexScopedSettings;
import org.opensearch.common.settings.Setting;
import org.opensearch.common.settings.Settings;
import org.opensearch.common.settings.SettingsFilter;
import org.opensearch.index.IndexModule;
import org.opensearch.index.IndexSettings;
import org.opensearch.index.engine.EngineFactory;
import org.opensearch.plugins.ActionPlugin;
import org.opensearch.plugins.EnginePlugin;
import org.opensearch.plugins.Plugin;
import org.opensearch.rest.RestController;
import org.opensearch.rest.RestHandler;
import shardwright.direct.DirectBulkHandler;
import shardwright.direct.OpenShards;

/** Speeds up the one-shard indexes that ask for it, and leaves every other index alone. */
public class DirectWriterPlugin extends Plugin implements ActionPlugin, EnginePlugin {
  private static final Setting<Boolean> IS_DIRECT =
      Setting.boolSetting(
          "index.shardwright.direct", false, Setting.Property.IndexScope, Setting.Property.Final);

  final OpenShards shards = new OpenShards();

  List<RestHandler> handlers() {
    return List.of(new DirectBulkHandler(shards));
  }

  @Override
  public List<Setting<?>> getSettings() {
    return List.of(IS_DIRECT);
  }

  @Override
  public Optional<EngineFactory> getEngineFactory(IndexSettings index) {
    return IS_DIRECT.get(index.getSettings()) ? Optional.of(shards::newEngine) : Optional.empty();
  }

  @Override
  public void onIndexModule(IndexModule module) {
    if (IS_DIRECT.get(module.getSettings())) module.addIndexEventListener(shards);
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
    return handlers();
  }
}
