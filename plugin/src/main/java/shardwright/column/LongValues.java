package shardwright.column;

import java.util.Arrays;

/** Numbers by document. */
public final class LongValues {
  public final DocList docs;
  private final Memory memory;
  private long[] values = new long[0];

  LongValues(Memory memory) {
    this.memory = memory;
    this.docs = new DocList(memory);
  }

  public void add(int doc, long value) {
    int size = docs.size();
    if (size == values.length)
      values = Arrays.copyOf(values, memory.grow(size, size + 1, Long.BYTES));
    values[size] = value;
    docs.add(doc);
  }

  /** The array itself, which may be longer than the list. */
  public long[] values() {
    return values;
  }

  void dropFrom(int doc) {
    docs.dropFrom(doc);
  }
}
