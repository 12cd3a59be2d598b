package shardwright.direct;

import java.util.concurrent.atomic.AtomicLong;
import org.apache.lucene.util.BytesRef;
import org.opensearch.common.hash.MurmurHash3;

/**
 * Remembers 44 bits of each id's hash, in 5 to 11 bytes. It may take a new id for an old one, which
 * only costs a lookup, and never an old one for new. When its share of the heap is used up, it goes
 * on as a Bloom filter in the memory that it has, and errs more often the fuller that gets.
 */
final class SeenIds {
  private static final int TABLES = 1 << 12;
  private static final int FIRST_SLOTS = 8;
  private static final int BITS_PER_ID = 4;

  /** For all shards of the node together. */
  private static final AtomicLong NODE_BYTES = new AtomicLong(Runtime.getRuntime().maxMemory() / 5);

  private final AtomicLong freeBytes;

  /** Many small tables, so that threads seldom meet and none is ever large to copy. */
  private final Table[] tables = new Table[TABLES];

  SeenIds() {
    this(NODE_BYTES);
  }

  SeenIds(AtomicLong freeBytes) {
    this.freeBytes = freeBytes;
    for (int at = 0; at < TABLES; at++) tables[at] = new Table();
  }

  /** Returns true only if the id is certainly new. */
  boolean add(BytesRef id) {
    long hash =
        MurmurHash3.hash128(id.bytes, id.offset, id.length, 0, new MurmurHash3.Hash128()).h1;
    return tables[(int) (hash >>> 32) & (TABLES - 1)].add((int) hash == 0 ? 1 : (int) hash);
  }

  /** Frees its memory. From then on no id counts as new. */
  void giveUp() {
    for (Table table : tables) table.giveUp();
  }

  /** Open addressing, with 0 for a free slot, until it becomes a filter. */
  private final class Table {
    private int[] slots = new int[FIRST_SLOTS];
    private int count;
    private boolean isFilter;

    synchronized boolean add(int fingerprint) {
      if (slots == null) return false;
      if (!isFilter && count >= slots.length - slots.length / 4) grow();
      if (!put(fingerprint)) return false;
      count++;
      return true;
    }

    synchronized void giveUp() {
      if (slots != null) freeBytes.addAndGet((long) (slots.length - FIRST_SLOTS) * Integer.BYTES);
      slots = null;
    }

    private void grow() {
      int[] old = slots;
      long more = (long) old.length * Integer.BYTES;
      isFilter = freeBytes.addAndGet(-more) < 0;
      if (isFilter) freeBytes.addAndGet(more);
      slots = new int[isFilter ? old.length : old.length * 2];
      for (int fingerprint : old) if (fingerprint != 0) put(fingerprint);
    }

    private boolean put(int fingerprint) {
      int mask = slots.length - 1;
      int at = fingerprint & mask;
      if (isFilter) return putInFilter(at, fingerprint * 0x9E3779B97F4A7C15L);
      for (; slots[at] != 0; at = (at + 1) & mask) if (slots[at] == fingerprint) return false;
      slots[at] = fingerprint;
      return true;
    }

    /** Sets bits among eight neighbouring slots, which share a cache line. */
    private boolean putInFilter(int near, long hash) {
      boolean isNew = false;
      for (int bit = 0; bit < BITS_PER_ID; bit++, hash <<= Byte.SIZE) {
        int place = (int) (hash >>> (Long.SIZE - Byte.SIZE));
        int at = near & -FIRST_SLOTS | place >>> 5;
        isNew |= (slots[at] & 1 << place) == 0;
        slots[at] |= 1 << place;
      }
      return isNew;
    }
  }
}
