package shardwright.column;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/** Reads and writes several bytes of an array at once. All of it is little-endian. */
public final class Bytes {
  public static final long ONES = 0x0101010101010101L;
  public static final long HIGH_BITS = 0x8080808080808080L;

  private static final long GOLDEN = 0x9E3779B97F4A7C15L;
  private static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
  private static final VarHandle INTS =
      MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);

  private Bytes() {}

  public static long getLong(byte[] bytes, int at) {
    return (long) LONGS.get(bytes, at);
  }

  public static int getInt(byte[] bytes, int at) {
    return (int) INTS.get(bytes, at);
  }

  public static void putLong(byte[] bytes, int at, long value) {
    LONGS.set(bytes, at, value);
  }

  public static void putInt(byte[] bytes, int at, int value) {
    INTS.set(bytes, at, value);
  }

  /** Up to eight bytes, with zeros after them. */
  public static long word(byte[] bytes, int from, int length) {
    if (length > 0 && from + Long.BYTES <= bytes.length) {
      return getLong(bytes, from) & (-1L >>> (Long.SIZE - length * Byte.SIZE));
    }
    long word = 0;
    for (int at = length - 1; at >= 0; at--) word = word << Byte.SIZE | (bytes[from + at] & 0xFF);
    return word;
  }

  public static long hash(byte[] bytes, int from, int length) {
    long hash = length;
    int end = from + length;
    for (; end - from > Long.BYTES; from += Long.BYTES) hash = mix(hash ^ getLong(bytes, from));
    return mix(mix(hash ^ word(bytes, from, end - from)));
  }

  /** Spreads every bit over the others. No two inputs give the same result. */
  public static long mix(long value) {
    long product = (value ^ value >>> 32) * GOLDEN;
    return product ^ product >>> 29;
  }
}
