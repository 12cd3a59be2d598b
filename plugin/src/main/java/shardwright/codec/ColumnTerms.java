package shardwright.codec;

import org.apache.lucene.index.BaseTermsEnum;
import org.apache.lucene.index.ImpactsEnum;
import org.apache.lucene.index.IndexOptions;
import org.apache.lucene.index.PostingsEnum;
import org.apache.lucene.index.Terms;
import org.apache.lucene.index.TermsEnum;
import org.apache.lucene.util.BytesRef;
import shardwright.column.FieldColumn;

/** One field's postings, with as much of Lucene's interface as a postings writer uses. */
final class ColumnTerms extends Terms {
  private final FieldColumn column;
  private final SortedTerms terms;

  ColumnTerms(FieldColumn column, SortedTerms terms) {
    this.column = column;
    this.terms = terms;
  }

  /** Inverts the field only now, so that one field at a time takes that memory. */
  @Override
  public TermsEnum iterator() {
    return new Walk(terms, new InvertedField(column, terms));
  }

  @Override
  public long size() {
    return -1;
  }

  @Override
  public long getSumTotalTermFreq() {
    throw new UnsupportedOperationException();
  }

  @Override
  public long getSumDocFreq() {
    throw new UnsupportedOperationException();
  }

  @Override
  public int getDocCount() {
    throw new UnsupportedOperationException();
  }

  @Override
  public boolean hasFreqs() {
    return column.shape.keeps(IndexOptions.DOCS_AND_FREQS);
  }

  @Override
  public boolean hasPositions() {
    return column.shape.keeps(IndexOptions.DOCS_AND_FREQS_AND_POSITIONS);
  }

  @Override
  public boolean hasOffsets() {
    return column.shape.keeps(IndexOptions.DOCS_AND_FREQS_AND_POSITIONS_AND_OFFSETS);
  }

  @Override
  public boolean hasPayloads() {
    return false;
  }

  private static final class Walk extends BaseTermsEnum {
    private final SortedTerms terms;
    private final int[] ends;
    private final ColumnPostings postings;
    private final BytesRef term = new BytesRef();
    private int rank = -1;
    private int start;
    private int end;

    Walk(SortedTerms terms, InvertedField field) {
      this.terms = terms;
      ends = field.ends;
      postings = new ColumnPostings(field);
    }

    @Override
    public BytesRef next() {
      start = end;
      // A term has no occurrence if its record was taken back.
      while (rank + 1 < ends.length) {
        end = ends[++rank];
        if (end > start) return terms.byRank.get(rank, term);
      }
      return null;
    }

    @Override
    public BytesRef term() {
      return term;
    }

    @Override
    public PostingsEnum postings(PostingsEnum reuse, int flags) {
      return postings.over(start, end);
    }

    @Override
    public SeekStatus seekCeil(BytesRef text) {
      throw new UnsupportedOperationException();
    }

    @Override
    public void seekExact(long ord) {
      throw new UnsupportedOperationException();
    }

    @Override
    public long ord() {
      throw new UnsupportedOperationException();
    }

    @Override
    public int docFreq() {
      throw new UnsupportedOperationException();
    }

    @Override
    public long totalTermFreq() {
      throw new UnsupportedOperationException();
    }

    @Override
    public ImpactsEnum impacts(int flags) {
      throw new UnsupportedOperationException();
    }
  }
}
