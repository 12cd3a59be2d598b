package shardwright.mapping;

import java.util.Arrays;
import shardwright.json.JsonValue;

/**
 * The values of one Lucene document, in the order of the JSON. They wait here because a document
 * gets its number only after those that are nested in it.
 */
final class PendingValues {
  private static final JsonValue.Kind[] KINDS = JsonValue.Kind.values();
  private static final int WIDTH = 3;

  private Leaf[] leaves = new Leaf[32];
  private int[] places = new int[leaves.length * WIDTH];
  private int size;

  void add(Leaf leaf, JsonValue value) {
    add(leaf, value.kind.ordinal(), value.start, value.end);
  }

  void addAll(PendingValues other) {
    for (int at = 0; at < other.size; at++) {
      add(
          other.leaves[at],
          other.places[at * WIDTH],
          other.places[at * WIDTH + 1],
          other.places[at * WIDTH + 2]);
    }
  }

  private void add(Leaf leaf, int kind, int start, int end) {
    if (size == leaves.length) {
      leaves = Arrays.copyOf(leaves, size * 2);
      places = Arrays.copyOf(places, size * 2 * WIDTH);
    }
    leaves[size] = leaf;
    int at = size++ * WIDTH;
    places[at] = kind;
    places[at + 1] = start;
    places[at + 2] = end;
  }

  /** Points the view at a value of the same array, and returns the value's field. */
  Leaf get(int at, JsonValue value) {
    value.kind = KINDS[places[at * WIDTH]];
    value.start = places[at * WIDTH + 1];
    value.end = places[at * WIDTH + 2];
    return leaves[at];
  }

  int size() {
    return size;
  }

  void clear() {
    size = 0;
  }
}
