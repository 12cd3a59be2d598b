package shardwright.load;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.apache.lucene.store.ByteArrayDataInput;
import org.apache.lucene.util.BytesRef;
import org.apache.lucene.util.compress.LZ4;
import shardwright.column.Bytes;
import shardwright.column.IntList;
import shardwright.column.Memory;
import shardwright.json.JsonCursor;
import shardwright.mapping.Write;

/**
 * One block of a spill, after the number of its split. Integers are little-endian.
 *
 * <pre>
 * block:   u32 split, u8 format, u32 body length, u32 CRC-32, u32 piece, body
 * body:    u32 length of the records, LZ4 of the records
 * record:  u32 entry length, ten bytes that only Shardwright reads, entry
 * entry:   a bulk action line, and a source line unless it is a delete
 * </pre>
 */
final class SpillBlock {
  private static final int NEWEST_FORMAT = 2;
  private static final int RECORD_HEADER_BYTES = 14;

  /** The records that are the first to their ids, and plain writes. */
  final List<Write> firsts = new ArrayList<>();

  final int length;
  private final int split;
  private final int format;
  private final int piece;
  private final byte[] bytes;
  private final IntList starts = new IntList(new Memory());

  SpillBlock(ByteArrayDataInput in) throws IOException {
    split = in.readInt();
    format = in.readByte();
    if (format < 1 || format > NEWEST_FORMAT)
      throw new IllegalArgumentException("spill format " + format + " is not known");
    int bodyLength = in.readInt();
    // Shardwright has checked the CRC, and could name the file if it were wrong.
    in.readInt();
    piece = in.readInt();
    int end = in.getPosition() + bodyLength;
    length = in.readInt();
    bytes = new byte[length + JsonCursor.PADDING + 1];
    if (LZ4.decompress(in, length, bytes, 0) != length || in.getPosition() != end) {
      throw new IllegalArgumentException("a spill block is damaged");
    }
  }

  /**
   * Has each record claim its id. Those that must wait for the segments are added to {@code later}.
   */
  int claimIds(Predicate<BytesRef> isNew, Records later) throws IOException {
    ActionReader actions = new ActionReader();
    int count = 0;
    for (int start = 0, end; start < length; start = end, count++) {
      end = endOf(start);
      Write write = actions.read(bytes, start + RECORD_HEADER_BYTES, end);
      if (isNew.test(write.uid) && write.source != null) {
        firsts.add(write);
        starts.add(start);
      } else later.add(bytes, start, end);
    }
    return count;
  }

  Records noRecords() {
    return new Records(split, piece, format);
  }

  void copyFirst(int number, Records to) {
    to.add(bytes, starts.get(number), endOf(starts.get(number)));
  }

  private int endOf(int start) {
    return start + RECORD_HEADER_BYTES + Bytes.getInt(bytes, start);
  }
}
