package shardwright.mapping;

import org.apache.lucene.document.InetAddressPoint;
import org.opensearch.common.network.InetAddresses;
import shardwright.column.FieldColumn;
import shardwright.json.JsonValue;
import shardwright.json.JsonValue.Kind;

final class IpShortcut implements Shortcut {
  private static final int V4_START = 12;

  private final LazyColumn lazy;
  private final byte[] v4 = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -1, -1, 0, 0, 0, 0};

  IpShortcut(LazyColumn lazy) {
    this.lazy = lazy;
  }

  @Override
  public Outcome add(JsonValue value, Write write, int doc) {
    if (value.kind != Kind.ASCII_STRING) return Outcome.NOT_PLAIN;
    byte[] address;
    try {
      address =
          readV4(value.bytes, value.start + 1)
              ? v4
              : InetAddressPoint.encode(InetAddresses.forString(value.string()));
    } catch (IllegalArgumentException malformed) {
      return Outcome.NOT_PLAIN;
    }
    FieldColumn column = lazy.get();
    if (column.widePoints != null) column.addPoint(doc, address, 0);
    if (column.termValues != null)
      column.termValues.add(doc, column.term(address, 0, address.length));
    return Outcome.ADDED;
  }

  /** Four numbers without leading zeros, up to the closing quote. */
  private boolean readV4(byte[] text, int at) {
    for (int place = V4_START; place < v4.length; place++) {
      int first = at;
      int number = 0;
      while (at < first + 3 && text[at] >= '0' && text[at] <= '9')
        number = number * 10 + text[at++] - '0';
      if (at == first || number > 0xFF || text[first] == '0' && at > first + 1) return false;
      if (text[at++] != (place == v4.length - 1 ? '"' : '.')) return false;
      v4[place] = (byte) number;
    }
    return true;
  }
}
