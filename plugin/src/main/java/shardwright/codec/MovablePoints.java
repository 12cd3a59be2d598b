package shardwright.codec;

import java.io.IOException;
import org.apache.lucene.codecs.MutablePointTree;
import org.apache.lucene.index.PointValues.IntersectVisitor;
import org.apache.lucene.util.BytesRef;
import shardwright.column.Bytes;
import shardwright.column.BytesValues;
import shardwright.column.DocList;
import shardwright.column.FieldColumn;
import shardwright.column.LongValues;

/** A field's points, as Lucene's tree writer reads and rearranges them. */
abstract class MovablePoints extends MutablePointTree {
  final int length;

  /** Takes the column's arrays, and may leave them in another order. */
  static MovablePoints of(FieldColumn column) {
    int length = column.shape.pointBytes();
    boolean hasOneDimension = column.shape.pointDimensions == 1;
    if (column.narrowPoints != null) {
      return hasOneDimension
          ? new Presorted(column.narrowPoints, length)
          : new Narrow(column.narrowPoints, length);
    }
    return new Wide(column.widePoints, length);
  }

  private MovablePoints(int length) {
    this.length = length;
  }

  @Override
  public void visitDocValues(IntersectVisitor visitor) throws IOException {
    byte[] packed = new byte[length];
    BytesRef value = new BytesRef();
    for (int at = 0; at < size(); at++) {
      getValue(at, value);
      System.arraycopy(value.bytes, value.offset, packed, 0, length);
      visitor.visit(getDocID(at), packed);
    }
  }

  /** Points of up to eight bytes. */
  private static class Narrow extends MovablePoints {
    final long[] keys;
    final int[] docs;
    private long[] savedKeys;
    private int[] savedDocs;

    Narrow(LongValues column, int length) {
      super(length);
      keys = column.values();
      docs = new int[column.docs.size()];
      for (int at = 0; at < docs.length; at++) docs[at] = column.docs.get(at);
    }

    @Override
    public void getValue(int at, BytesRef value) {
      if (value.bytes.length != Long.BYTES) value.bytes = new byte[Long.BYTES];
      Bytes.putLong(value.bytes, 0, Long.reverseBytes(keys[at]));
      value.offset = 0;
      value.length = length;
    }

    @Override
    public byte getByteAt(int at, int place) {
      return (byte) (keys[at] >>> (Long.SIZE - Byte.SIZE * (place + 1)));
    }

    @Override
    public int getDocID(int at) {
      return docs[at];
    }

    @Override
    public void swap(int one, int other) {
      long key = keys[one];
      keys[one] = keys[other];
      keys[other] = key;
      int doc = docs[one];
      docs[one] = docs[other];
      docs[other] = doc;
    }

    @Override
    public void save(int from, int to) {
      if (savedKeys == null) {
        savedKeys = new long[docs.length];
        savedDocs = new int[docs.length];
      }
      savedKeys[to] = keys[from];
      savedDocs[to] = docs[from];
    }

    @Override
    public void restore(int from, int to) {
      if (savedKeys == null) return;
      System.arraycopy(savedKeys, from, keys, from, to - from);
      System.arraycopy(savedDocs, from, docs, from, to - from);
    }

    @Override
    public long size() {
      return docs.length;
    }
  }

  /**
   * Points of one dimension, which Lucene sorts and then visits. Our sort is several times as fast,
   * so Lucene's is shown points that are all alike, and ends after one pass with nothing moved.
   */
  private static final class Presorted extends Narrow {
    Presorted(LongValues column, int length) {
      super(column, length);
      RadixSort.sort(keys, docs, 0, docs.length);
    }

    @Override
    public byte getByteAt(int at, int place) {
      return 0;
    }

    @Override
    public int getDocID(int at) {
      return 0;
    }

    @Override
    public void swap(int one, int other) {}

    @Override
    public void save(int from, int to) {}

    @Override
    public void visitDocValues(IntersectVisitor visitor) throws IOException {
      byte[] packed = new byte[length];
      for (int at = 0; at < docs.length; at++) {
        long bytes = Long.reverseBytes(keys[at]);
        if (length == Long.BYTES) Bytes.putLong(packed, 0, bytes);
        else
          for (int place = 0; place < length; place++)
            packed[place] = (byte) (bytes >>> place * Byte.SIZE);
        visitor.visit(docs[at], packed);
      }
    }
  }

  /** Longer points, which stay where they are while their numbers move. */
  private static final class Wide extends MovablePoints {
    private final byte[] pool;
    private final DocList docs;
    private final int[] order;
    private int[] saved;

    Wide(BytesValues column, int length) {
      super(length);
      pool = column.values.pool();
      docs = column.docs;
      order = new int[docs.size()];
      for (int at = 0; at < order.length; at++) order[at] = at;
    }

    @Override
    public void getValue(int at, BytesRef value) {
      value.bytes = pool;
      value.offset = order[at] * length;
      value.length = length;
    }

    @Override
    public byte getByteAt(int at, int place) {
      return pool[order[at] * length + place];
    }

    @Override
    public int getDocID(int at) {
      return docs.get(order[at]);
    }

    @Override
    public void swap(int one, int other) {
      int number = order[one];
      order[one] = order[other];
      order[other] = number;
    }

    @Override
    public void save(int from, int to) {
      if (saved == null) saved = new int[order.length];
      saved[to] = order[from];
    }

    @Override
    public void restore(int from, int to) {
      if (saved != null) System.arraycopy(saved, from, order, from, to - from);
    }

    @Override
    public long size() {
      return order.length;
    }
  }
}
