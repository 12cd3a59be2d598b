package shardwright.mapping;

import java.util.Map;
import org.apache.lucene.sandbox.document.HalfFloatPoint;
import org.apache.lucene.util.NumericUtils;
import shardwright.column.Bytes;
import shardwright.json.JsonValue;
import shardwright.json.JsonValue.Kind;

/** A plain number is one that its type holds with no coercion. */
final class NumberShortcut implements Shortcut {
  private enum Type {
    WHOLE,
    UNSIGNED,
    DOUBLE,
    FLOAT,
    HALF_FLOAT,
    SCALED
  }

  private static final Map<String, Long> LARGEST =
      Map.of(
          "long",
          Long.MAX_VALUE,
          "integer",
          (long) Integer.MAX_VALUE,
          "short",
          (long) Short.MAX_VALUE,
          "byte",
          (long) Byte.MAX_VALUE);
  private static final Map<String, Type> OTHERS =
      Map.of(
          "unsigned_long",
          Type.UNSIGNED,
          "double",
          Type.DOUBLE,
          "float",
          Type.FLOAT,
          "half_float",
          Type.HALF_FLOAT,
          "scaled_float",
          Type.SCALED);
  private static final float LARGEST_HALF_FLOAT = 65504;

  private final Type type;
  private final LazyColumn column;
  private final long largest;
  private final double scalingFactor;

  private NumberShortcut(Type type, LazyColumn column, long largest, double scalingFactor) {
    this.type = type;
    this.column = column;
    this.largest = largest;
    this.scalingFactor = scalingFactor;
  }

  /** Null for a type that is not a number. */
  static Shortcut of(String name, LazyColumn column, Map<String, Object> parameters) {
    if (LARGEST.containsKey(name))
      return new NumberShortcut(Type.WHOLE, column, LARGEST.get(name), 1);
    double factor = ((Number) parameters.getOrDefault("scaling_factor", 1)).doubleValue();
    return OTHERS.containsKey(name)
        ? new NumberShortcut(OTHERS.get(name), column, 0, factor)
        : null;
  }

  @Override
  public Outcome add(JsonValue value, Write write, int doc) {
    boolean isWhole = value.kind == Kind.INTEGER;
    if (type == Type.WHOLE) {
      long number = isWhole ? value.longValue() : 0;
      return isWhole && number <= largest && number >= ~largest
          ? add(doc, number)
          : Outcome.NOT_PLAIN;
    }
    if (type == Type.UNSIGNED)
      return isWhole && value.longValue() >= 0
          ? addUnsigned(doc, value.longValue())
          : Outcome.NOT_PLAIN;
    if (!isWhole && value.kind != Kind.DECIMAL) return Outcome.NOT_PLAIN;
    if (type == Type.DOUBLE || type == Type.SCALED) {
      double number = value.doubleValue();
      if (!Double.isFinite(number)) return Outcome.NOT_PLAIN;
      return add(
          doc,
          type == Type.SCALED
              ? Math.round(number * scalingFactor)
              : NumericUtils.doubleToSortableLong(number));
    }
    float number = value.floatValue();
    if (Math.abs(number) > (type == Type.FLOAT ? Float.MAX_VALUE : LARGEST_HALF_FLOAT))
      return Outcome.NOT_PLAIN;
    return add(
        doc,
        type == Type.FLOAT
            ? NumericUtils.floatToSortableInt(number)
            : HalfFloatPoint.halfFloatToSortableShort(number));
  }

  private Outcome add(int doc, long number) {
    column.get().addNumber(doc, number);
    return Outcome.ADDED;
  }

  /** Its point is a signed number of 128 bits. */
  private Outcome addUnsigned(int doc, long number) {
    byte[] point = new byte[2 * Long.BYTES];
    point[0] = (byte) 0x80;
    Bytes.putLong(point, Long.BYTES, Long.reverseBytes(number));
    if (column.get().widePoints != null) column.get().addPoint(doc, point, 0);
    return add(doc, number);
  }
}
