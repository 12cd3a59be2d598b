package shardwright.codec;

import java.io.IOException;
import java.util.Arrays;
import org.apache.lucene.codecs.compressing.CompressionMode;
import org.apache.lucene.codecs.compressing.Compressor;
import org.apache.lucene.codecs.compressing.Decompressor;
import org.apache.lucene.codecs.lucene90.Lucene90StoredFieldsFormat;
import org.apache.lucene.store.ByteBuffersDataInput;
import org.apache.lucene.store.DataOutput;
import org.apache.lucene.util.ArrayUtil;
import shardwright.column.Bytes;

/**
 * Writes the format of Lucene's default stored fields, faster than Lucene does.
 *
 * <p>A chunk is a dictionary, which is its first twentieth, and ten blocks that may refer to that
 * dictionary. Their packed lengths come first, and then each as LZ4. Lucene hashes the dictionary
 * anew for every block; here it is hashed once, and the table is copied.
 */
final class FastLz4 extends CompressionMode {
  private static final int BLOCKS = 10;
  private static final int MIN_MATCH = 4;
  private static final int LAST_LITERALS = 5;
  private static final int MAX_DISTANCE = 0xFFFF;
  private static final int HASH_BITS = 13;
  private static final int SLACK = 32;

  @Override
  public Compressor newCompressor() {
    return new ChunkCompressor();
  }

  @Override
  public Decompressor newDecompressor() {
    return Lucene90StoredFieldsFormat.BEST_SPEED_MODE.newDecompressor();
  }

  private static final class ChunkCompressor extends Compressor {
    /**
     * The low 16 bits of where each hash was last seen. A stale entry only fails its comparison.
     */
    private final char[] table = new char[1 << HASH_BITS];

    private final char[] dictionaryTable = new char[1 << HASH_BITS];
    private byte[] window = new byte[0];
    private byte[] packed = new byte[0];

    @Override
    public void compress(ByteBuffersDataInput input, DataOutput out) throws IOException {
      int length = (int) (input.length() - input.position());
      int dictionary = Math.min(MAX_DISTANCE, length / (2 * BLOCKS));
      int blockLength = (length - dictionary + BLOCKS - 1) / BLOCKS;
      window = ArrayUtil.grow(window, dictionary + blockLength + SLACK);
      packed = ArrayUtil.grow(packed, length + length / 128 + (BLOCKS + 1) * SLACK);
      out.writeVInt(dictionary);
      out.writeVInt(blockLength);

      input.readBytes(window, 0, dictionary);
      Arrays.fill(table, (char) 0);
      int size = pack(0, dictionary, 0);
      out.writeVInt(size);
      for (int at = 0; at + MIN_MATCH <= dictionary; at++)
        table[hash(Bytes.getInt(window, at))] = (char) at;
      System.arraycopy(table, 0, dictionaryTable, 0, table.length);
      for (int start = dictionary; start < length; start += blockLength) {
        int count = Math.min(blockLength, length - start);
        input.readBytes(window, dictionary, count);
        System.arraycopy(dictionaryTable, 0, table, 0, table.length);
        int before = size;
        size = pack(dictionary, dictionary + count, size);
        out.writeVInt(size - before);
      }
      out.writeBytes(packed, 0, size);
    }

    private static int hash(int fourBytes) {
      return fourBytes * 0x9E3779B1 >>> (Integer.SIZE - HASH_BITS);
    }

    /** Packs a range of the window at {@code to}, and returns where that ends. */
    private int pack(int start, int end, int to) {
      byte[] bytes = window;
      char[] seen = table;
      int matchEnd = end - LAST_LITERALS;
      int literals = start;
      for (int at = start; at < matchEnd - MIN_MATCH; ) {
        int fourBytes = Bytes.getInt(bytes, at);
        int slot = hash(fourBytes);
        int distance = (at - seen[slot]) & MAX_DISTANCE;
        seen[slot] = (char) at;
        if (distance == 0 || distance > at || Bytes.getInt(bytes, at - distance) != fourBytes) {
          at++;
          continue;
        }
        int after = matchEnd(bytes, at + MIN_MATCH, distance, matchEnd);
        while (at > literals && at > distance && bytes[at - 1] == bytes[at - 1 - distance]) at--;
        int extra = after - at - MIN_MATCH;
        to = putLiterals(literals, at - literals, Math.min(extra, 15), to);
        packed[to++] = (byte) distance;
        packed[to++] = (byte) (distance >>> Byte.SIZE);
        if (extra >= 15) to = putLength(extra - 15, to);
        literals = at = after;
      }
      return putLiterals(literals, end - literals, 0, to);
    }

    private static int matchEnd(byte[] bytes, int from, int distance, int limit) {
      for (int at = from; at < limit; at += Long.BYTES) {
        long difference = Bytes.getLong(bytes, at) ^ Bytes.getLong(bytes, at - distance);
        if (difference != 0)
          return Math.min(limit, at + (Long.numberOfTrailingZeros(difference) >> 3));
      }
      return limit;
    }

    private int putLiterals(int from, int count, int matchCode, int to) {
      byte[] target = packed;
      target[to++] = (byte) (Math.min(count, 15) << 4 | matchCode);
      if (count < 15) {
        // Both arrays have slack, and what is written past the literals is overwritten.
        Bytes.putLong(target, to, Bytes.getLong(window, from));
        Bytes.putLong(target, to + Long.BYTES, Bytes.getLong(window, from + Long.BYTES));
      } else {
        to = putLength(count - 15, to);
        System.arraycopy(window, from, target, to, count);
      }
      return to + count;
    }

    private int putLength(int length, int to) {
      for (; length >= 0xFF; length -= 0xFF) packed[to++] = (byte) 0xFF;
      packed[to] = (byte) length;
      return to + 1;
    }

    @Override
    public void close() {}
  }
}
