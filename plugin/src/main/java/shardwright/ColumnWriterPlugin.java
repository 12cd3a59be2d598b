package shardwright;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.apache.lucene.store.Directory;
import org.opensearch.index.IndexSettings;
import org.opensearch.index.shard.ShardPath;
import org.opensearch.index.store.FsDirectoryFactory;
import org.opensearch.plugins.IndexStorePlugin;
import org.opensearch.rest.RestHandler;
import shardwright.direct.DirectBulkHandler;
import shardwright.engine.ScratchDirectory;
import shardwright.load.ColumnsHandler;

/** The column writer, with the direct writer for what it leaves. */
public final class ColumnWriterPlugin extends DirectWriterPlugin implements IndexStorePlugin {
  @Override
  List<RestHandler> handlers() {
    return List.of(new DirectBulkHandler(shards), new ColumnsHandler(shards));
  }

  @Override
  public Map<String, DirectoryFactory> getDirectoryFactories() {
    return Map.of(
        "shardwright_scratch",
        new FsDirectoryFactory() {
          @Override
          public Directory newDirectory(IndexSettings settings, ShardPath path) throws IOException {
            return new ScratchDirectory(path.resolveIndex());
          }
        });
  }
}
