package shardwright;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.apache.logging.log4j.LogManager;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.search.FieldExistsQuery;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.FSDirectory;
import org.opensearch.common.util.io.IOUtils;
import org.opensearch.index.codec.CodecService;
import org.opensearch.index.mapper.MapperService;
import org.opensearch.index.mapper.ParsedDocument;
import org.opensearch.index.mapper.SourceToParse;

/**
 * An index's mapper feeding a bare IndexWriter, with the index's codec, merge policy and share of
 * the buffer.
 */
record BareLucene(MapperService mapper, int shards) implements Race.Peer {
  @Override
  public int write(int shard, List<SourceToParse> sources) throws Exception {
    CodecService codecs =
        new CodecService(mapper, mapper.getIndexSettings(), LogManager.getLogger(BareLucene.class));
    IndexWriterConfig config =
        new IndexWriterConfig(mapper.indexAnalyzer())
            .setCodec(codecs.codec("default"))
            .setMergePolicy(mapper.getIndexSettings().getMergePolicy(false))
            .setUseCompoundFile(false)
            .setRAMBufferSizeMB(Runtime.getRuntime().maxMemory() * 0.4 / (1 << 20) / shards);
    Path folder = Files.createTempDirectory("bare");
    try (Directory directory = FSDirectory.open(folder)) {
      // Closing it waits for its merges, and commits.
      try (IndexWriter writer = new IndexWriter(directory, config)) {
        long seqNo = 0;
        for (SourceToParse source : sources) {
          ParsedDocument document = mapper.documentMapper().parse(source);
          document.updateSeqID(seqNo++, 1);
          document.version().setLongValue(1);
          writer.addDocuments(document.docs());
        }
      }
      try (DirectoryReader reader = DirectoryReader.open(directory)) {
        // Nested documents have no primary term.
        return new IndexSearcher(reader).count(new FieldExistsQuery("_primary_term"));
      }
    } finally {
      IOUtils.rm(folder);
    }
  }
}
