package shardwright.column;

/** What the lists of one segment take of the heap, with what writing them will need. */
public final class Memory {
  private long bytes;

  public long bytes() {
    return bytes;
  }

  /** Returns the new length for an array that must hold {@code needed} items, and counts it. */
  int grow(int length, int needed, int costPerItem) {
    int larger = Math.max(needed, Math.toIntExact(length + (length >> 1) + 16L));
    add((long) (larger - length) * costPerItem);
    return larger;
  }

  void add(long more) {
    bytes += more;
  }
}
