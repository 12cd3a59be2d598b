package shardwright.codec;

import java.io.IOException;
import java.util.Arrays;
import org.apache.lucene.index.DocValues;
import org.apache.lucene.index.EmptyDocValuesProducer;
import org.apache.lucene.index.FieldInfo;
import org.apache.lucene.index.NumericDocValues;
import org.apache.lucene.index.SortedNumericDocValues;
import shardwright.column.DocList;
import shardwright.column.LongValues;

/** A column of numbers, as a doc values writer reads it. */
final class NumberDocValues extends EmptyDocValuesProducer {
  private final DocList docs;
  private final long[] values;

  NumberDocValues(LongValues column) {
    docs = column.docs;
    values = column.values();
    if (!docs.mayRepeat()) return;
    for (DocRuns runs = new DocRuns(docs); runs.next() != DocRuns.NO_MORE_DOCS; ) {
      if (runs.end - runs.start > 1) Arrays.sort(values, runs.start, runs.end);
    }
  }

  @Override
  public NumericDocValues getNumeric(FieldInfo field) {
    return new NumericDocValues() {
      private final int size = docs.size();
      private int at = -1;
      private int doc = -1;

      @Override
      public long longValue() {
        return values[at];
      }

      @Override
      public int nextDoc() {
        return doc = ++at < size ? docs.get(at) : NO_MORE_DOCS;
      }

      @Override
      public int docID() {
        return doc;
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
        return size;
      }
    };
  }

  @Override
  public SortedNumericDocValues getSortedNumeric(FieldInfo field) {
    if (!docs.mayRepeat()) return DocValues.singleton(getNumeric(field));
    return new SortedNumericDocValues() {
      private final DocRuns runs = new DocRuns(docs);
      private int at;

      @Override
      public long nextValue() {
        return values[at++];
      }

      @Override
      public int docValueCount() {
        return runs.end - runs.start;
      }

      @Override
      public int nextDoc() {
        at = runs.end;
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
        return docs.size();
      }
    };
  }
}
