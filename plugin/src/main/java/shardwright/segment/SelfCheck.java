package shardwright.segment;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeSet;
import java.util.stream.LongStream;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.index.NoMergePolicy;
import org.apache.lucene.store.ByteBuffersDirectory;
import org.apache.lucene.store.Directory;
import org.opensearch.index.mapper.ParsedDocument;
import shardwright.codec.Mismatch;
import shardwright.codec.Tasks;
import shardwright.column.FieldShapes;
import shardwright.mapping.IndexRules;
import shardwright.mapping.Write;

/**
 * Keeps a sample of one segment's records: the first few, each that gave a field a new kind of
 * value, and one in every few thousand.
 */
public final class SelfCheck {
  private static final int FIRST_RECORDS = 16;
  private static final int ONE_IN = 4096;
  private static final int MOST_BYTES = 1 << 20;
  private static final int MOST_BYTES_WITH_NOVEL = 8 << 20;
  private static final int BUFFER_MB = 1024;

  private final IndexRules rules;
  private final FieldShapes shapes;
  private final List<Write> sample = new ArrayList<>();
  private long offered;
  private long bytes;

  public SelfCheck(IndexRules rules, FieldShapes shapes) {
    this.rules = rules;
    this.shapes = shapes;
  }

  public void offer(Write write, boolean isNovel) {
    boolean isChosen = offered < FIRST_RECORDS || isNovel || offered % ONE_IN == 0;
    offered++;
    if (!isChosen || bytes >= (isNovel ? MOST_BYTES_WITH_NOVEL : MOST_BYTES)) return;
    sample.add(write.copy());
    bytes += write.source.length;
  }

  /** Throws a {@link Mismatch} if the columns give anything else than OpenSearch does. */
  public void run() throws IOException {
    try (Directory ours = new ByteBuffersDirectory();
        Directory theirs = new ByteBuffersDirectory()) {
      fromColumns(ours);
      fromMapper(theirs);
      compare(SegmentDigest.of(ours), SegmentDigest.of(theirs));
    }
  }

  private void fromColumns(Directory directory) throws IOException {
    try (SegmentBuilder segment = new SegmentBuilder(rules, shapes, directory)) {
      for (Write write : sample) {
        if (!segment.adder.add(write))
          throw new Mismatch(null, "a document was taken once, and not again");
      }
      segment.write(LongStream.range(0, sample.size()).toArray(), Tasks.ALONE);
    }
  }

  private void fromMapper(Directory directory) throws IOException {
    IndexWriterConfig config =
        new IndexWriterConfig(rules.analyzer)
            .setCodec(rules.codec)
            .setSimilarity(rules.similarity)
            .setMergePolicy(NoMergePolicy.INSTANCE)
            .setUseCompoundFile(false)
            .setRAMBufferSizeMB(BUFFER_MB);
    try (IndexWriter writer = new IndexWriter(directory, config)) {
      for (int record = 0; record < sample.size(); record++) {
        Write write = sample.get(record);
        try {
          ParsedDocument parsed =
              rules.mappers.documentMapper().parse(write.toParse(rules.indexName()));
          parsed.updateSeqID(record, rules.primaryTerm);
          parsed.version().setLongValue(write.version);
          writer.addDocuments(parsed.docs());
        } catch (RuntimeException refusal) {
          throw new Mismatch(
              null, "OpenSearch refuses a document that was taken: " + refusal.getMessage());
        }
      }
    }
  }

  private static void compare(
      Map<String, Map<String, Long>> ours, Map<String, Map<String, Long>> theirs) {
    for (String field : keysOf(ours, theirs)) {
      Map<String, Long> one = ours.getOrDefault(field, Map.of());
      Map<String, Long> other = theirs.getOrDefault(field, Map.of());
      for (String part : keysOf(one, other)) {
        if (!one.containsKey(part) || !one.get(part).equals(other.get(part)))
          throw new Mismatch(field, "its " + part + " differ");
      }
    }
  }

  private static TreeSet<String> keysOf(Map<String, ?> one, Map<String, ?> other) {
    TreeSet<String> keys = new TreeSet<>(one.keySet());
    keys.addAll(other.keySet());
    return keys;
  }
}
