package shardwright.column;

import java.util.Arrays;
import org.apache.lucene.util.BytesRef;

/** Numbered strings of bytes, end to end in one array. */
public final class ByteStrings {
  /** Sorting copies the bytes, and needs a few numbers for each string. */
  private static final int COST_PER_BYTE = 2;

  private static final int COST_PER_STRING = 24;

  private final Memory memory;
  private final IntList starts;
  private byte[] pool;

  public ByteStrings(Memory memory) {
    this(memory, 0);
  }

  public ByteStrings(Memory memory, int expectedBytes) {
    this.memory = memory;
    pool = new byte[expectedBytes];
    starts = new IntList(memory, COST_PER_STRING);
    starts.add(0);
  }

  /** Returns the string's number. */
  public int add(byte[] bytes, int from, int length) {
    int number = size();
    int start = starts.get(number);
    int end = Math.addExact(start, length);
    if (end > pool.length) pool = Arrays.copyOf(pool, memory.grow(pool.length, end, COST_PER_BYTE));
    System.arraycopy(bytes, from, pool, start, length);
    starts.add(end);
    return number;
  }

  public int size() {
    return starts.size() - 1;
  }

  public byte[] pool() {
    return pool;
  }

  /** With {@link #size()} as the number, it gives the end of the last string. */
  public int start(int number) {
    return starts.get(number);
  }

  public int length(int number) {
    return starts.get(number + 1) - starts.get(number);
  }

  /** Points {@code view} at a string, and returns it. */
  public BytesRef get(int number, BytesRef view) {
    view.bytes = pool;
    view.offset = start(number);
    view.length = length(number);
    return view;
  }

  public boolean holds(int number, byte[] bytes, int from, int length) {
    return Arrays.equals(pool, start(number), start(number + 1), bytes, from, from + length);
  }

  void truncate(int size) {
    starts.truncate(size + 1);
  }
}
