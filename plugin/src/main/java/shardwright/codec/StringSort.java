package shardwright.codec;

import shardwright.column.ByteStrings;
import shardwright.column.Bytes;
import shardwright.column.IntList;
import shardwright.column.Memory;

/** A stable sort of byte strings: by their first seven bytes, then each tie by its next seven. */
final class StringSort {
  private static final int STEP = 7;
  private static final int GOES_ON = STEP + 1;

  private StringSort() {}

  /** The strings' numbers, in the order of their unsigned bytes. */
  static int[] orderOf(ByteStrings strings) {
    int[] order = new int[strings.size()];
    for (int number = 0; number < order.length; number++) order[number] = number;
    long[] keys = new long[order.length];
    IntList ranges = new IntList(new Memory());
    ranges.add(0);
    ranges.add(order.length);
    for (int depth = 0; ranges.size() > 0; depth += STEP) {
      IntList ties = new IntList(new Memory());
      for (int at = 0; at < ranges.size(); at += 2) {
        sortRange(strings, depth, keys, order, ranges.get(at), ranges.get(at + 1), ties);
      }
      ranges = ties;
    }
    return order;
  }

  private static void sortRange(
      ByteStrings strings, int depth, long[] keys, int[] order, int from, int to, IntList ties) {
    byte[] pool = strings.pool();
    for (int at = from; at < to; at++) {
      int left = strings.length(order[at]) - depth;
      long word = Bytes.word(pool, strings.start(order[at]) + depth, Math.min(left, STEP));
      // The length in the last byte puts a string before those that go on with zeros.
      keys[at] = Long.reverseBytes(word) | Math.min(left, GOES_ON);
    }
    RadixSort.sort(keys, order, from, to);
    for (int first = from, end; first < to; first = end) {
      for (end = first + 1; end < to && keys[end] == keys[first]; ) end++;
      if (end - first == 1 || (byte) keys[first] != GOES_ON) continue;
      ties.add(first);
      ties.add(end);
    }
  }
}
