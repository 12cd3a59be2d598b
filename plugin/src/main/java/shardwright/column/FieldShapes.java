package shardwright.column;

import java.util.HashMap;
import java.util.Map;

/**
 * The fields of one shard, as OpenSearch's mapper has shown them. All segments give a field the
 * same number, which lets a merge copy stored fields without unpacking them.
 */
public final class FieldShapes {
  private final Map<String, FieldShape> shapes = new HashMap<>();
  private final Map<String, Integer> numbers = new HashMap<>();

  synchronized void learn(String name, FieldShape shape) {
    shapes.putIfAbsent(name, shape);
    numbers.putIfAbsent(name, numbers.size());
  }

  /** Null for a field that no document has had yet. */
  synchronized FieldColumn newColumn(String name, Memory memory) {
    FieldShape shape = shapes.get(name);
    return shape == null ? null : new FieldColumn(name, numbers.get(name), shape, memory);
  }
}
