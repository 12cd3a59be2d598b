package shardwright.codec;

import java.util.Arrays;

/** A stable sort of unsigned keys, each with an int that travels along. */
final class RadixSort {
  private static final int FEW = 48;
  private static final int MANY = 1 << 13;

  private RadixSort() {}

  static void sort(long[] keys, int[] riders, int from, int to) {
    int count = to - from;
    if (count <= FEW) {
      insertionSort(keys, riders, from, to);
      return;
    }
    long differing = 0;
    boolean isSorted = true;
    for (int at = from + 1; at < to; at++) {
      differing |= keys[at] ^ keys[from];
      isSorted &= !isAbove(keys[at - 1], keys[at]);
    }
    if (isSorted) return;

    int[] places = new int[count < MANY ? 1 << 8 : 1 << 11];
    int mask = places.length - 1;
    long[] sourceKeys = keys;
    int[] sourceRiders = riders;
    int sourceStart = from;
    long[] targetKeys = new long[count];
    int[] targetRiders = new int[count];
    int targetStart = 0;
    // Bits in which all keys agree need no pass.
    while (differing != 0) {
      int shift = Long.numberOfTrailingZeros(differing);
      differing &= ~((long) mask << shift);
      findPlaces(sourceKeys, sourceStart, count, shift, places, targetStart);
      for (int at = sourceStart; at < sourceStart + count; at++) {
        long key = sourceKeys[at];
        int place = places[(int) (key >>> shift) & mask]++;
        targetKeys[place] = key;
        targetRiders[place] = sourceRiders[at];
      }
      long[] freeKeys = sourceKeys;
      int[] freeRiders = sourceRiders;
      int freeStart = sourceStart;
      sourceKeys = targetKeys;
      sourceRiders = targetRiders;
      sourceStart = targetStart;
      targetKeys = freeKeys;
      targetRiders = freeRiders;
      targetStart = freeStart;
    }
    if (sourceKeys == keys) return;
    System.arraycopy(sourceKeys, 0, keys, from, count);
    System.arraycopy(sourceRiders, 0, riders, from, count);
  }

  /** Sets where the first key with each digit goes. */
  private static void findPlaces(
      long[] keys, int from, int count, int shift, int[] places, int first) {
    Arrays.fill(places, 0);
    for (int at = from; at < from + count; at++)
      places[(int) (keys[at] >>> shift) & (places.length - 1)]++;
    for (int digit = 0, next = first; digit < places.length; digit++) {
      int keysWithDigit = places[digit];
      places[digit] = next;
      next += keysWithDigit;
    }
  }

  private static void insertionSort(long[] keys, int[] riders, int from, int to) {
    for (int next = from + 1; next < to; next++) {
      long key = keys[next];
      int rider = riders[next];
      int at = next;
      for (; at > from && isAbove(keys[at - 1], key); at--) {
        keys[at] = keys[at - 1];
        riders[at] = riders[at - 1];
      }
      keys[at] = key;
      riders[at] = rider;
    }
  }

  private static boolean isAbove(long one, long other) {
    return one + Long.MIN_VALUE > other + Long.MIN_VALUE;
  }
}
