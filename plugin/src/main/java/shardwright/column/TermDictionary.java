package shardwright.column;

/**
 * Gives each term a number, in the order in which they first appear.
 *
 * <p>A slot of the table is two longs: a key, then the term's length and number. The key of a term
 * of up to eight bytes is the term itself, so most lookups touch one cache line.
 */
public final class TermDictionary {
  private static final int FIRST_SLOTS = 16;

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
    boolean isShort = length <= Long.BYTES;
    long key = isShort ? Bytes.word(bytes, from, length) : Bytes.hash(bytes, from, length);
    for (int at = slotOf(key, table); ; at = (at + 2) & (table.length - 1)) {
      long entry = table[at + 1];
      if (entry == 0) return insert(at, key, bytes, from, length);
      if (table[at] == key && (int) (entry >>> Integer.SIZE) == length) {
        int number = (int) entry - 1;
        if (isShort || terms.holds(number, bytes, from, length)) return number;
      }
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

  private static int slotOf(long key, long[] table) {
    return (int) Bytes.mix(key) << 1 & (table.length - 1);
  }

  private int insert(int at, long key, byte[] bytes, int from, int length) {
    int number = terms.add(bytes, from, length);
    slots[at] = key;
    slots[at + 1] = (long) length << Integer.SIZE | (number + 1);
    if (mayRepeat && number == TERMS_TO_JUDGE && lookups < number + number / 64) stopLookingUp();
    else if (number * 4L > slots.length) grow();
    return number;
  }

  private void grow() {
    long[] larger = new long[slots.length * 2];
    memory.add((long) slots.length * Long.BYTES);
    for (int old = 0; old < slots.length; old += 2) {
      if (slots[old + 1] == 0) continue;
      int at = slotOf(slots[old], larger);
      while (larger[at + 1] != 0) at = (at + 2) & (larger.length - 1);
      larger[at] = slots[old];
      larger[at + 1] = slots[old + 1];
    }
    slots = larger;
  }
}
