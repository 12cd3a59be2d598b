package shardwright.codec;

import shardwright.column.ByteStrings;
import shardwright.column.Memory;

/** A field's different terms in Lucene's order. A term's place among them is its rank. */
final class SortedTerms {
  final ByteStrings byRank;

  /** By the term's number in the dictionary. */
  final int[] ranks;

  SortedTerms(ByteStrings terms) {
    // The writers read the terms several times, and this copy lets them do so from front to back.
    byRank = new ByteStrings(new Memory(), terms.start(terms.size()));
    ranks = new int[terms.size()];
    int rank = -1;
    for (int number : StringSort.orderOf(terms)) {
      int start = terms.start(number);
      int length = terms.length(number);
      if (rank < 0 || !byRank.holds(rank, terms.pool(), start, length)) {
        rank = byRank.add(terms.pool(), start, length);
      }
      ranks[number] = rank;
    }
  }

  int size() {
    return byRank.size();
  }
}
