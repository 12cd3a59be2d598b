package shardwright.codec;

import java.io.IOException;
import java.util.Arrays;
import org.apache.lucene.index.DocValues;
import org.apache.lucene.index.EmptyDocValuesProducer;
import org.apache.lucene.index.FieldInfo;
import org.apache.lucene.index.SortedDocValues;
import org.apache.lucene.index.SortedSetDocValues;
import org.apache.lucene.util.BytesRef;
import shardwright.column.DocList;
import shardwright.column.TermValues;

/** A column of terms, as a doc values writer reads it. */
final class TermDocValues extends EmptyDocValuesProducer {
  /** Stands after a document's ordinals, in the place of those that it had twice. */
  private static final int REPEATED = -1;

  private final DocList docs;
  private final SortedTerms terms;
  private final int[] ordinals;

  /** By ordinal. Only terms that some document has get an ordinal. */
  private final int[] ranks;

  private int termCount;
  private boolean hasSets;

  TermDocValues(TermValues column, SortedTerms terms) {
    this.docs = column.docs;
    this.terms = terms;
    ordinals = new int[docs.size()];
    ranks = new int[terms.size()];
    int[] ordinalOfRank = new int[terms.size()];
    for (int at = 0; at < ordinals.length; at++) {
      ordinals[at] = terms.ranks[column.terms.get(at)];
      ordinalOfRank[ordinals[at]] = 1;
    }
    for (int rank = 0; rank < ranks.length; rank++) {
      if (ordinalOfRank[rank] == 0) continue;
      ordinalOfRank[rank] = termCount;
      ranks[termCount++] = rank;
    }
    if (termCount < ranks.length) {
      for (int at = 0; at < ordinals.length; at++) ordinals[at] = ordinalOfRank[ordinals[at]];
    }
    if (!docs.mayRepeat()) return;
    for (DocRuns runs = new DocRuns(docs); runs.next() != DocRuns.NO_MORE_DOCS; )
      makeSet(runs.start, runs.end);
  }

  private void makeSet(int start, int end) {
    if (end - start == 1) return;
    hasSets = true;
    Arrays.sort(ordinals, start, end);
    int kept = start + 1;
    for (int at = kept; at < end; at++)
      if (ordinals[at] != ordinals[kept - 1]) ordinals[kept++] = ordinals[at];
    Arrays.fill(ordinals, kept, end, REPEATED);
  }

  @Override
  public SortedDocValues getSorted(FieldInfo field) {
    return new SortedDocValues() {
      private final BytesRef term = new BytesRef();
      private int at = -1;
      private int doc = -1;

      @Override
      public int ordValue() {
        return ordinals[at];
      }

      @Override
      public BytesRef lookupOrd(int ordinal) {
        return terms.byRank.get(ranks[ordinal], term);
      }

      @Override
      public int getValueCount() {
        return termCount;
      }

      @Override
      public int nextDoc() {
        return doc = ++at < ordinals.length ? docs.get(at) : NO_MORE_DOCS;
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
        return ordinals.length;
      }
    };
  }

  @Override
  public SortedSetDocValues getSortedSet(FieldInfo field) {
    if (!hasSets) return DocValues.singleton(getSorted(field));
    return new SortedSetDocValues() {
      private final BytesRef term = new BytesRef();
      private final DocRuns runs = new DocRuns(docs);
      private int at;
      private int end;

      @Override
      public long nextOrd() {
        // Lucene 9 may read on until it gets -1.
        return at < end ? ordinals[at++] : -1;
      }

      @Override
      public int docValueCount() {
        return end - runs.start;
      }

      @Override
      public BytesRef lookupOrd(long ordinal) {
        return terms.byRank.get(ranks[(int) ordinal], term);
      }

      @Override
      public long getValueCount() {
        return termCount;
      }

      @Override
      public int nextDoc() {
        runs.next();
        at = runs.start;
        for (end = runs.end; end > at && ordinals[end - 1] == REPEATED; ) end--;
        return runs.doc;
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
        return ordinals.length;
      }
    };
  }
}
