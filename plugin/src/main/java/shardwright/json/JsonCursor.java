package shardwright.json;

import shardwright.column.Bytes;
import shardwright.column.Detour;
import shardwright.json.JsonValue.Kind;

/** Moves through JSON. The array must go on for {@link #PADDING} bytes after it. */
public final class JsonCursor {
  public static final int PADDING = 16;

  /** OpenSearch's parser has a limit of its own, far above this. */
  private static final int LONGEST_NUMBER = 100;

  private static final Detour UNUSUAL = Detour.toMapper(null, "is unusual JSON");

  private byte[] bytes;
  private int at;
  private int deepest;

  public void moveTo(byte[] json, int start) {
    bytes = json;
    at = start;
  }

  public int position() {
    return at;
  }

  /** The first byte of what comes next. */
  public byte peek() {
    byte next = bytes[at];
    while (next <= ' ') next = bytes[++at];
    return next;
  }

  /** Steps into an object or array, or over it if it is empty. Returns whether it has content. */
  public boolean enter() {
    int close = peek() + 2;
    at++;
    if (peek() != close) return true;
    at++;
    return false;
  }

  /** After a member or an item, steps to the next one, or out of the object or array. */
  public boolean hasMore() {
    byte next = peek();
    at++;
    if (next != ',' && next != '}' && next != ']') throw UNUSUAL;
    return next == ',';
  }

  public void readKey(JsonValue key) {
    read(key);
    if (!key.kind.isString() || peek() != ':') throw UNUSUAL;
    at++;
  }

  /** Steps over one value of any kind, and points the view at it. */
  public void read(JsonValue value) {
    byte first = peek();
    value.bytes = bytes;
    value.start = at;
    value.kind = first == '"' ? string() : first <= '9' ? number() : other(first);
    value.end = at;
  }

  /** How many levels the last object or array that was stepped over has, itself included. */
  public int depthOfLast() {
    return deepest;
  }

  private Kind string() {
    byte[] json = bytes;
    long highBits = 0;
    boolean isEscaped = false;
    for (int next = at + 1; ; ) {
      long word = Bytes.getLong(json, next);
      long stops = firstOf(word, '"') | firstOf(word, '\\');
      if (stops == 0) {
        highBits |= word;
        next += Long.BYTES;
        continue;
      }
      highBits |= word & (stops ^ (stops - 1));
      next += Long.numberOfTrailingZeros(stops) >> 3;
      if (json[next] == '"') {
        at = next + 1;
        return isEscaped
            ? Kind.ESCAPED_STRING
            : (highBits & Bytes.HIGH_BITS) == 0 ? Kind.ASCII_STRING : Kind.UTF8_STRING;
      }
      isEscaped = true;
      next += 2;
    }
  }

  /** The lowest bit that is set is the high bit of the first such byte. */
  private static long firstOf(long word, char wanted) {
    long differences = word ^ (Bytes.ONES * wanted);
    return (differences - Bytes.ONES) & ~differences & Bytes.HIGH_BITS;
  }

  private Kind number() {
    byte[] json = bytes;
    int first = json[at] == '-' ? at + 1 : at;
    int next = first;
    while (json[next] >= '0' && json[next] <= '9') next++;
    int digits = next - first;
    boolean isMinusZero = first > at && json[first] == '0';
    boolean isWhole = json[next] != '.' && (json[next] | 0x20) != 'e';
    if (!isWhole) while (isInNumber(json[next])) next++;
    if (digits == 0 || next - at > LONGEST_NUMBER) throw UNUSUAL;
    at = next;
    if (!isWhole) return Kind.DECIMAL;
    return isMinusZero || digits > 19 || digits == 19 && overflows(first)
        ? Kind.ODD_NUMBER
        : Kind.INTEGER;
  }

  private static boolean isInNumber(byte next) {
    return next >= '0' && next <= '9'
        || next == '.'
        || next == '-'
        || next == '+'
        || (next | 0x20) == 'e';
  }

  /** Nineteen digits always fit in 64 bits, so only the sign can be wrong. */
  private boolean overflows(int first) {
    long value = 0;
    for (int next = first; next < first + 19; next++) value = value * 10 + (bytes[next] - '0');
    return value < 0;
  }

  private Kind other(byte first) {
    if (first == '{' || first == '[') {
      skipContainer();
      return first == '{' ? Kind.OBJECT : Kind.ARRAY;
    }
    if (first != 't' && first != 'f' && first != 'n') throw UNUSUAL;
    at += first == 'f' ? 5 : 4;
    return first == 't' ? Kind.TRUE : first == 'f' ? Kind.FALSE : Kind.NULL;
  }

  private void skipContainer() {
    int depth = 0;
    deepest = 0;
    do {
      byte next = bytes[at];
      if (next == '"') {
        string();
        continue;
      }
      if (next == '{' || next == '[') deepest = Math.max(deepest, ++depth);
      else if (next == '}' || next == ']') depth--;
      at++;
    } while (depth > 0);
  }
}
