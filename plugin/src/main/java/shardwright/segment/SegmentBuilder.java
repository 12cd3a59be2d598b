package shardwright.segment;

import java.io.Closeable;
import java.io.IOException;
import org.apache.lucene.store.Directory;
import org.opensearch.index.mapper.SeqNoFieldMapper;
import shardwright.codec.SegmentFiles;
import shardwright.codec.Tasks;
import shardwright.column.Columns;
import shardwright.column.FieldColumn;
import shardwright.column.FieldShapes;
import shardwright.mapping.IndexRules;
import shardwright.mapping.RecordAdder;

/** Takes records, and in the end writes them to an empty directory as one segment. */
public final class SegmentBuilder implements Closeable {
  public final RecordAdder adder;
  private final SegmentFiles files;
  private final Columns columns;

  public SegmentBuilder(IndexRules rules, FieldShapes shapes, Directory directory)
      throws IOException {
    files = new SegmentFiles(directory, rules.codec, rules.similarity, rules.createdMajor());
    columns = new Columns(shapes, files.storedFields);
    adder = new RecordAdder(rules, columns);
  }

  public int recordCount() {
    return columns.roots.size();
  }

  public long memoryBytes() {
    return columns.memory.bytes();
  }

  /** Takes a sequence number for each record. */
  public void write(long[] sequenceNumbers, Tasks tasks) throws IOException {
    FieldColumn column = columns.known(SeqNoFieldMapper.NAME);
    for (int record = 0, doc = 0; record < recordCount(); record++) {
      for (int root = columns.roots.get(record); doc <= root; doc++)
        column.addNumber(doc, sequenceNumbers[record]);
    }
    files.write(columns, tasks);
  }

  @Override
  public void close() throws IOException {
    files.close();
  }
}
