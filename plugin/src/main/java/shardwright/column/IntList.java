package shardwright.column;

import java.util.Arrays;

/** A growing array. */
public final class IntList {
  private final Memory memory;
  private final int costPerItem;
  private int[] items = new int[0];
  private int size;

  public IntList(Memory memory) {
    this(memory, Integer.BYTES);
  }

  IntList(Memory memory, int costPerItem) {
    this.memory = memory;
    this.costPerItem = costPerItem;
  }

  public void add(int item) {
    if (size == items.length)
      items = Arrays.copyOf(items, memory.grow(size, size + 1, costPerItem));
    items[size++] = item;
  }

  public int get(int at) {
    return items[at];
  }

  public int size() {
    return size;
  }

  /** The array itself, which may be longer than the list. */
  public int[] items() {
    return items;
  }

  public void truncate(int length) {
    size = length;
  }
}
