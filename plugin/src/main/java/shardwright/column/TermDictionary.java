package shardwright.column;

import java.util.Arrays;

/**
 * Gives each term a number, in the order in which they first appear.
 *
 * <p>A slot of the table is two longs. A term of up to twelve bytes is itself in the slot, so most
 * lookups touch one cache line. A longer term has its hash, its length and its place there.
 *
 * <pre>
 * short:  bytes 0 to 7        | the last four, length + 1 (4 bits), number (28 bits)
 * long:   hash, then length   | start in the pool, 15 (4 bits), number (28 bits)
 * </pre>
 */
public final class TermDictionary {
  private static final int FIRST_SLOTS = 16;
  private static final int LONGEST_IN_SLOT = 12;
  private static final int NUMBER_BITS = 28;
  private static final int NUMBER_MASK = (1 << NUMBER_BITS) - 1;
  private static final int IS_LONG = 15;
  private static final int LENGTH_BITS = 24;

  /** By this many terms, values that are all different can be told from those of a large set. */
  private static final int TERMS_TO_JUDGE = 1 << 15;

  public final ByteStrings terms;
  private final Memory memory;
  private final boolean mayRepeat;
  private long[] slots = new long[FIRST_SLOTS * 2];
  private long lookups;

  /**
   * With {@code mayRepeat}, a dictionary whose terms are nearly all different stops looking them
   * up. A term may then have several numbers, which sorting joins again.
   */
  public TermDictionary(Memory memory, boolean mayRepeat) {
    this.memory = memory;
    this.mayRepeat = mayRepeat;
    terms = new ByteStrings(memory);
  }

  public int add(byte[] bytes, int from, int length) {
    long[] table = slots;
    if (table == null) return terms.add(bytes, from, length);
    lookups++;
    if (length > LONGEST_IN_SLOT) return addLong(bytes, from, length);
    long key = Bytes.word(bytes, from, Math.min(length, Long.BYTES));
    long tail =
        length > Long.BYTES
            ? Integer.toUnsignedLong(Bytes.getInt(bytes, from + length - Integer.BYTES))
            : 0;
    long mark = tail << 4 | (length + 1);
    for (int at = slotOf(key, mark, table); ; at = (at + 2) & (table.length - 1)) {
      long entry = table[at + 1];
      if (entry >>> NUMBER_BITS == mark && table[at] == key) return (int) entry & NUMBER_MASK;
      if (entry == 0) return insert(at, key, mark, bytes, from, length);
    }
  }

  private int addLong(byte[] bytes, int from, int length) {
    long[] table = slots;
    long key = Bytes.hash(bytes, from, length) << LENGTH_BITS | length;
    for (int at = slotOf(key, IS_LONG, table); ; at = (at + 2) & (table.length - 1)) {
      long entry = table[at + 1];
      if (entry == 0)
        return insert(at, key, (long) terms.start(size()) << 4 | IS_LONG, bytes, from, length);
      if (table[at] != key || (entry >>> NUMBER_BITS & IS_LONG) != IS_LONG) continue;
      int start = (int) (entry >>> Integer.SIZE);
      if (Arrays.equals(terms.pool(), start, start + length, bytes, from, from + length))
        return (int) entry & NUMBER_MASK;
    }
  }

  public int size() {
    return terms.size();
  }

  /** Frees the table. */
  public void stopLookingUp() {
    if (slots != null) memory.add((long) -slots.length * Long.BYTES);
    slots = null;
  }

  private static int slotOf(long key, long mark, long[] table) {
    return (int) Bytes.mix(key + mark) << 1 & (table.length - 1);
  }

  private int insert(int at, long key, long mark, byte[] bytes, int from, int length) {
    int number = terms.add(bytes, from, length);
    slots[at] = key;
    slots[at + 1] = mark << NUMBER_BITS | number;
    if (mayRepeat && number == TERMS_TO_JUDGE && lookups < number + number / 64) stopLookingUp();
    else if (number * 4L > slots.length) grow();
    return number;
  }

  private void grow() {
    long[] larger = new long[slots.length * 2];
    memory.add((long) slots.length * Long.BYTES);
    for (int old = 0; old < slots.length; old += 2) {
      if (slots[old + 1] == 0) continue;
      long mark = slots[old + 1] >>> NUMBER_BITS;
      int at = slotOf(slots[old], (mark & IS_LONG) == IS_LONG ? IS_LONG : mark, larger);
      while (larger[at + 1] != 0) at = (at + 2) & (larger.length - 1);
      larger[at] = slots[old];
      larger[at + 1] = slots[old + 1];
    }
    slots = larger;
  }
}
