package shardwright.codec;

import org.apache.lucene.index.IndexOptions;
import shardwright.column.FieldColumn;
import shardwright.column.TermValues;
import shardwright.column.Tokens;

/** The occurrences of a field's terms, term after term, and each term's in document order. */
final class InvertedField {
  /** Ints for each occurrence: its document, then its position and its offsets if they are kept. */
  final int width;

  /** By rank, where each term's occurrences end. */
  final int[] ends;

  final int[] occurrences;

  InvertedField(FieldColumn column, SortedTerms terms) {
    boolean hasPositions = column.shape.keeps(IndexOptions.DOCS_AND_FREQS_AND_POSITIONS);
    width = !hasPositions ? 1 : column.tokens.offsets == null ? 2 : 4;
    ends = new int[terms.size()];
    occurrences =
        column.matches != null
            ? invert(column.matches, terms.ranks)
            : invert(column.tokens, terms.ranks);
  }

  private int[] invert(TermValues matches, int[] ranks) {
    int[] terms = matches.terms.items();
    int size = matches.terms.size();
    for (int at = 0; at < size; at++) ends[ranks[terms[at]]]++;
    int[] docs = new int[countsToStarts()];
    for (int at = 0; at < size; at++) docs[ends[ranks[terms[at]]]++] = matches.docs.get(at);
    return docs;
  }

  private int[] invert(Tokens tokens, int[] ranks) {
    // By the terms' numbers, not their ranks: the common terms came first, and so share cache
    // lines.
    int[] next = countByTerm(tokens, ranks.length);
    for (int term = 0; term < ranks.length; term++) ends[ranks[term]] = next[term];
    int[] placed = new int[countsToStarts()];
    for (int term = 0; term < ranks.length; term++) next[term] = ends[ranks[term]];

    int[] stream = tokens.stream.items();
    int docCount = tokens.docs.size();
    for (int entry = 0, at = 0, offsetAt = 0; entry < docCount; entry++) {
      int doc = tokens.docs.get(entry);
      int end = entry + 1 < docCount ? tokens.docStarts.get(entry + 1) : tokens.stream.size();
      for (int position = -1; at < end; at++) {
        int token = stream[at];
        int step = token & Tokens.LONG_STEP;
        position += step == Tokens.LONG_STEP ? stream[++at] : step;
        int place = next[token >>> Tokens.STEP_BITS];
        next[token >>> Tokens.STEP_BITS] = place + width;
        placed[place] = doc;
        if (width > 1) placed[place + 1] = position;
        if (width > 2) {
          placed[place + 2] = tokens.offsets.get(offsetAt++);
          placed[place + 3] = tokens.offsets.get(offsetAt++);
        }
      }
    }
    for (int term = 0; term < ranks.length; term++) ends[ranks[term]] = next[term];
    return placed;
  }

  private static int[] countByTerm(Tokens tokens, int termCount) {
    int[] counts = new int[termCount];
    int[] stream = tokens.stream.items();
    for (int at = 0, size = tokens.stream.size(); at < size; at++) {
      int token = stream[at];
      counts[token >>> Tokens.STEP_BITS]++;
      if ((token & Tokens.LONG_STEP) == Tokens.LONG_STEP) at++;
    }
    return counts;
  }

  /** Returns the length of all occurrences together. */
  private int countsToStarts() {
    int start = 0;
    for (int rank = 0; rank < ends.length; rank++) {
      int length = Math.multiplyExact(ends[rank], width);
      ends[rank] = start;
      start = Math.addExact(start, length);
    }
    return start;
  }
}
