package shardwright.codec;

import java.io.IOException;
import org.apache.lucene.index.PostingsEnum;
import org.apache.lucene.util.BytesRef;

/** Steps through the occurrences of one term. */
final class ColumnPostings extends PostingsEnum {
  private final int[] occurrences;
  private final int width;
  private final int widthBits;
  private int doc;
  private int freq;
  private int at;
  private int next;
  private int end;

  ColumnPostings(InvertedField field) {
    occurrences = field.occurrences;
    width = field.width;
    widthBits = Integer.numberOfTrailingZeros(width);
  }

  PostingsEnum over(int start, int stop) {
    doc = -1;
    next = start;
    end = stop;
    return this;
  }

  @Override
  public int nextDoc() {
    int first = next;
    if (first == end) return doc = NO_MORE_DOCS;
    int found = occurrences[first];
    int after = first + width;
    while (after < end && occurrences[after] == found) after += width;
    next = after;
    freq = (after - first) >> widthBits;
    at = first - width;
    return doc = found;
  }

  @Override
  public int docID() {
    return doc;
  }

  @Override
  public int freq() {
    return freq;
  }

  @Override
  public int nextPosition() {
    at += width;
    return occurrences[at + 1];
  }

  @Override
  public int startOffset() {
    return width > 2 ? occurrences[at + 2] : -1;
  }

  @Override
  public int endOffset() {
    return width > 2 ? occurrences[at + 3] : -1;
  }

  @Override
  public BytesRef getPayload() {
    return null;
  }

  @Override
  public int advance(int target) throws IOException {
    return slowAdvance(target);
  }

  @Override
  public long cost() {
    return (end - next) >> widthBits;
  }
}
