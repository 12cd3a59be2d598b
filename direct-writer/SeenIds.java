package shardwright;

import java.util.concurrent.atomic.AtomicLong;
import org.apache.lucene.util.BytesRef;
import org.opensearch.common.hash.MurmurHash3;

/**
 * Remembers 44 bits of each id's hash, in 5 to 11 bytes. It may take a new id for an old one, which only costs a
 * lookup, and never an old one for new.
 */
final class SeenIds {
  private static final int TABLES = 1 << 12;
  private static final int FIRST_SLOTS = 8;
  /** For all shards of the node together. */
  private static final AtomicLong FREE_BYTES = new AtomicLong(Runtime.getRuntime().maxMemory() / 5);

  /** Many small tables, so that threads seldom meet and none is ever large to copy. */
  private final Table[] tables = new Table[TABLES];

  SeenIds() {
    for (int at = 0; at < TABLES; at++) tables[at] = new Table();
  }

  /** Returns true only if the id is certainly new. */
  boolean add(BytesRef id) {
    long hash = MurmurHash3.hash128(id.bytes, id.offset, id.length, 0, new MurmurHash3.Hash128()).h1;
    return tables[(int) (hash >>> 32) & (TABLES - 1)].add((int) hash == 0 ? 1 : (int) hash);
  }

  /** Frees its memory. From then on no id counts as new. */
  void giveUp() {
    for (Table table : tables) table.giveUp();
  }

  /** Open addressing, with 0 for a free slot. */
  private static final class Table {
    private int[] slots = new int[0];
    private int count;

    synchronized boolean add(int fingerprint) {
      if (slots != null && count >= slots.length - slots.length / 4) grow();
      if (slots == null || !put(slots, fingerprint)) return false;
      count++;
      return true;
    }

    synchronized void giveUp() {
      if (slots != null) FREE_BYTES.addAndGet((long) slots.length * Integer.BYTES);
      slots = null;
    }

    private void grow() {
      int length = Math.max(FIRST_SLOTS, slots.length * 2);
      long more = (long) (length - slots.length) * Integer.BYTES;
      if (FREE_BYTES.addAndGet(-more) < 0) {
        FREE_BYTES.addAndGet(more);
        giveUp();
        return;
      }
      int[] larger = new int[length];
      for (int fingerprint : slots) if (fingerprint != 0) put(larger, fingerprint);
      slots = larger;
    }

    private static boolean put(int[] slots, int fingerprint) {
      int mask = slots.length - 1;
      int at = fingerprint & mask;
      for (; slots[at] != 0; at = (at + 1) & mask) if (slots[at] == fingerprint) return false;
      slots[at] = fingerprint;
      return true;
    }
  }
}
