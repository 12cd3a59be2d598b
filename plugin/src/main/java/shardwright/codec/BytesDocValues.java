package shardwright.codec;

import java.io.IOException;
import org.apache.lucene.index.BinaryDocValues;
import org.apache.lucene.index.EmptyDocValuesProducer;
import org.apache.lucene.index.FieldInfo;
import org.apache.lucene.util.BytesRef;
import shardwright.column.BytesValues;

/** A column of byte strings, as a doc values writer reads it. */
final class BytesDocValues extends EmptyDocValuesProducer {
  private final BytesValues column;

  BytesDocValues(BytesValues column) {
    this.column = column;
  }

  @Override
  public BinaryDocValues getBinary(FieldInfo field) {
    return new BinaryDocValues() {
      private final BytesRef value = new BytesRef();
      private final DocRuns runs = new DocRuns(column.docs);

      @Override
      public BytesRef binaryValue() {
        return column.values.get(runs.start, value);
      }

      @Override
      public int nextDoc() {
        return runs.next();
      }

      @Override
      public int docID() {
        return runs.doc;
      }

      @Override
      public int advance(int target) throws IOException {
        return slowAdvance(target);
      }

      @Override
      public boolean advanceExact(int target) {
        throw new UnsupportedOperationException();
      }

      @Override
      public long cost() {
        return column.docs.size();
      }
    };
  }
}
