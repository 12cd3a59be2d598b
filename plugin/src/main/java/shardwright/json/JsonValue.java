package shardwright.json;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import org.apache.lucene.util.ArrayUtil;
import org.apache.lucene.util.BytesRef;

/** A view of one value. It is used again for the next. */
public final class JsonValue {
  /** The kinds are as fine as it takes to choose a way to read the value. */
  public enum Kind {
    ASCII_STRING,
    UTF8_STRING,
    ESCAPED_STRING,
    /** Whole, and within a long. */
    INTEGER,
    /** With a fraction or an exponent. */
    DECIMAL,
    /** Minus zero, or whole but beyond a long. Parsers differ on these. */
    ODD_NUMBER,
    TRUE,
    FALSE,
    NULL,
    OBJECT,
    ARRAY;

    public boolean isString() {
      return ordinal() <= ESCAPED_STRING.ordinal();
    }

    public boolean isContainer() {
      return ordinal() >= OBJECT.ordinal();
    }
  }

  private static final double[] POWERS_OF_TEN = {
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18
  };

  public byte[] bytes;
  public Kind kind;

  /** With the quotes of a string. */
  public int start;

  public int end;

  private final BytesRef text = new BytesRef();
  private byte[] unescaped = new byte[0];

  /**
   * A string's content or a literal's spelling, as UTF-8, until the next call. Null for a string
   * with half of a surrogate pair, which UTF-8 cannot hold.
   */
  public BytesRef text() {
    if (kind == Kind.ESCAPED_STRING) return unescape();
    int quote = kind.isString() ? 1 : 0;
    text.bytes = bytes;
    text.offset = start + quote;
    text.length = end - start - 2 * quote;
    return text;
  }

  /** Null where {@link #text} is. */
  public String string() {
    BytesRef utf8 = text();
    return utf8 == null ? null : new String(utf8.bytes, utf8.offset, utf8.length, UTF_8);
  }

  public long longValue() {
    boolean isNegative = bytes[start] == '-';
    long value = 0;
    for (int at = isNegative ? start + 1 : start; at < end; at++)
      value = value * 10 + (bytes[at] - '0');
    return isNegative ? -value : value;
  }

  /** Of an integer or a decimal, rounded as Java rounds it. */
  public double doubleValue() {
    if (kind == Kind.INTEGER) return longValue();
    boolean isNegative = bytes[start] == '-';
    int first = isNegative ? start + 1 : start;
    if (end - first > POWERS_OF_TEN.length) return Double.parseDouble(spelling());
    long digits = 0;
    int point = end - 1;
    for (int at = first; at < end; at++) {
      if (bytes[at] == '.') point = at;
      else if (bytes[at] > '9') return Double.parseDouble(spelling());
      else digits = digits * 10 + (bytes[at] - '0');
    }
    if (digits >= 1L << 53) return Double.parseDouble(spelling());
    // Both numbers are exact, so the division is the only rounding.
    double value = digits / POWERS_OF_TEN[end - 1 - point];
    return isNegative ? -value : value;
  }

  public float floatValue() {
    if (kind == Kind.INTEGER) return longValue();
    double value = doubleValue();
    // Rounding twice can only go wrong for a double that lies halfway between two floats.
    boolean isHalfway = (Double.doubleToRawLongBits(value) & 0x1FFFFFFF) == 0x10000000;
    return isHalfway || value != 0 && Math.abs(value) < Float.MIN_NORMAL
        ? Float.parseFloat(spelling())
        : (float) value;
  }

  private String spelling() {
    return new String(bytes, start, end - start, ISO_8859_1);
  }

  private BytesRef unescape() {
    unescaped = ArrayUtil.grow(unescaped, end - start + Long.BYTES);
    int length = 0;
    for (int at = start + 1; at < end - 1; ) {
      byte next = bytes[at++];
      if (next != '\\') {
        unescaped[length++] = next;
      } else if (bytes[at] != 'u') {
        unescaped[length++] = escaped(bytes[at++]);
      } else {
        int code = hexAt(at + 1);
        at += 5;
        if (Character.isSurrogate((char) code)) {
          if (bytes[at] != '\\' || bytes[at + 1] != 'u') return null;
          char low = hexAt(at + 2);
          if (!Character.isSurrogatePair((char) code, low)) return null;
          code = Character.toCodePoint((char) code, low);
          at += 6;
        }
        length = putUtf8(code, length);
      }
    }
    text.bytes = unescaped;
    text.offset = 0;
    text.length = length;
    return text;
  }

  private static byte escaped(byte letter) {
    int place = "bfnrt".indexOf(letter);
    return place < 0 ? letter : (byte) "\b\f\n\r\t".charAt(place);
  }

  private char hexAt(int from) {
    int code = 0;
    for (int at = from; at < from + 4; at++) code = code << 4 | Character.digit(bytes[at], 16);
    return (char) code;
  }

  private int putUtf8(int code, int at) {
    int followers = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    unescaped[at++] = (byte) (followers == 0 ? code : 0xFF80 >> followers | code >> 6 * followers);
    while (followers-- > 0) unescaped[at++] = (byte) (0x80 | code >> 6 * followers & 0x3F);
    return at;
  }
}
