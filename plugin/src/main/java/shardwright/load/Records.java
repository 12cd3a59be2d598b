package shardwright.load;

import java.io.DataInput;
import java.io.DataOutput;
import java.io.IOException;
import java.util.Arrays;
import org.apache.lucene.util.ArrayUtil;
import org.opensearch.core.xcontent.XContentBuilder;

/** Some records of one block, spelled as in the block, to be handed back. */
final class Records {
  private final int split;
  private final int piece;
  private final int format;
  private byte[] bytes = new byte[0];
  private int length;

  Records(int split, int piece, int format) {
    this.split = split;
    this.piece = piece;
    this.format = format;
  }

  void add(byte[] block, int from, int to) {
    bytes = ArrayUtil.grow(bytes, length + to - from);
    System.arraycopy(block, from, bytes, length, to - from);
    length += to - from;
  }

  int length() {
    return length;
  }

  void writeTo(DataOutput out) throws IOException {
    for (int number : new int[] {split, piece, format, length}) out.writeInt(number);
    out.write(bytes, 0, length);
  }

  static Records readFrom(DataInput in) throws IOException {
    Records records = new Records(in.readInt(), in.readInt(), in.readInt());
    records.length = in.readInt();
    records.bytes = new byte[records.length];
    in.readFully(records.bytes);
    return records;
  }

  void describe(XContentBuilder json) throws IOException {
    json.startObject().field("split", split).field("piece", piece).field("format", format);
    json.field("records", Arrays.copyOf(bytes, length)).endObject();
  }
}
