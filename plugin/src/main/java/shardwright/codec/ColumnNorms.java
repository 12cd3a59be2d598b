package shardwright.codec;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.apache.lucene.codecs.NormsProducer;
import org.apache.lucene.index.FieldInfo;
import org.apache.lucene.index.FieldInvertState;
import org.apache.lucene.index.IndexOptions;
import org.apache.lucene.index.NumericDocValues;
import org.apache.lucene.search.similarities.Similarity;
import shardwright.column.DocList;
import shardwright.column.FieldColumn;
import shardwright.column.Tokens;

/** The norms of a segment's fields, from the index's own similarity. */
final class ColumnNorms extends NormsProducer {
  private static final int USUAL_LENGTHS = 1024;

  private final Similarity similarity;
  private final int createdMajor;
  private final Map<FieldInfo, FieldNorms> byField = new HashMap<>();

  /** The postings writer jumps about in one field at a time, so that one is spread out here. */
  private final byte[] byDoc;

  private FieldInfo spread;
  private FieldNorms current;

  private static final class FieldNorms {
    final DocList docs;
    final byte[] norms;

    FieldNorms(DocList docs) {
      this.docs = docs;
      norms = new byte[docs.size()];
    }
  }

  ColumnNorms(Similarity similarity, int createdMajor, int docCount) {
    this.similarity = similarity;
    this.createdMajor = createdMajor;
    byDoc = new byte[docCount];
  }

  void add(FieldColumn column) {
    Tokens tokens = column.tokens;
    DocList docs = tokens.docs;
    FieldNorms field = new FieldNorms(docs);
    byField.put(column.info, field);
    int[] stream = tokens.stream.items();
    // Without frequencies, a norm counts the different terms.
    int[] lastEntry =
        column.shape.postings == IndexOptions.DOCS ? new int[column.dictionary.size()] : null;
    byte[] byLength = new byte[USUAL_LENGTHS];
    for (int entry = 1, at = 0; entry <= docs.size(); entry++) {
      int end = entry < docs.size() ? tokens.docStarts.get(entry) : tokens.stream.size();
      int length = 0;
      int stacked = 0;
      int different = 0;
      for (; at < end; at++, length++) {
        int term = stream[at] >>> Tokens.STEP_BITS;
        int step = stream[at] & Tokens.LONG_STEP;
        if (step == 0) stacked++;
        if (step == Tokens.LONG_STEP) at++;
        if (lastEntry != null && lastEntry[term] != entry) {
          lastEntry[term] = entry;
          different++;
        }
      }
      boolean isUsual = stacked == 0 && lastEntry == null && length < USUAL_LENGTHS;
      byte norm = isUsual ? byLength[length] : 0;
      if (norm == 0 && length > 0) norm = compute(column, length, stacked, different);
      if (isUsual) byLength[length] = norm;
      field.norms[entry - 1] = norm;
    }
  }

  private byte compute(FieldColumn column, int length, int stacked, int different) {
    long norm =
        similarity.computeNorm(
            new FieldInvertState(
                createdMajor,
                column.name,
                column.shape.postings,
                0,
                length,
                stacked,
                0,
                1,
                different));
    if (norm == 0 || norm != (byte) norm)
      throw new Mismatch(column.name, "its norms do not fit in a byte");
    return (byte) norm;
  }

  @Override
  public NumericDocValues getNorms(FieldInfo field) {
    if (field != spread) {
      spread = field;
      current = byField.get(field);
      for (int at = 0; at < current.norms.length; at++)
        byDoc[current.docs.get(at)] = current.norms[at];
    }
    DocList docs = current.docs;
    return new NumericDocValues() {
      private int at;
      private int doc = -1;

      @Override
      public long longValue() {
        return byDoc[doc];
      }

      /** The postings writer asks only for documents that have the field. */
      @Override
      public boolean advanceExact(int target) {
        doc = target;
        return true;
      }

      @Override
      public int docID() {
        return doc;
      }

      @Override
      public int nextDoc() {
        return doc = at < docs.size() ? docs.get(at++) : NO_MORE_DOCS;
      }

      @Override
      public int advance(int target) throws IOException {
        return slowAdvance(target);
      }

      @Override
      public long cost() {
        return docs.size();
      }
    };
  }

  @Override
  public void checkIntegrity() {}

  @Override
  public void close() {}
}
