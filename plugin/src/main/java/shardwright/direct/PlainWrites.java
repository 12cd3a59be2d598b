package shardwright.direct;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Arrays;
import org.opensearch.common.xcontent.XContentType;
import org.opensearch.core.common.bytes.BytesArray;
import org.opensearch.index.mapper.SourceToParse;

/**
 * Reads a bulk body for as long as its actions are plain index writes, spelled as Shardwright
 * spells them.
 */
final class PlainWrites {
  private static final byte[] OPEN = "{\"index\":{\"_id\":\"".getBytes(UTF_8);
  private static final byte[] ROUTING = ",\"routing\":\"".getBytes(UTF_8);
  private static final byte[] CLOSE = "}}\n".getBytes(UTF_8);

  private final String index;
  private final byte[] bytes;
  private final int end;
  private int at;

  PlainWrites(String index, byte[] bytes, int offset, int length) {
    this.index = index;
    this.bytes = bytes;
    this.at = offset;
    this.end = offset + length;
  }

  /** Null at the end, or at any other action. */
  SourceToParse next() {
    String id = skip(OPEN) ? text() : null;
    if (id == null) return null;
    boolean isRouted = skip(ROUTING);
    String routing = isRouted ? text() : null;
    if ((isRouted && routing == null) || !skip(CLOSE)) return null;
    int start = at;
    while (at < end && bytes[at] != '\n') at++;
    if (at == end || bytes[at - 1] == '\r') return null;
    return new SourceToParse(
        index, id, new BytesArray(bytes, start, at++ - start), XContentType.JSON, routing);
  }

  private boolean skip(byte[] expected) {
    int stop = at + expected.length;
    if (stop > end || !Arrays.equals(bytes, at, stop, expected, 0, expected.length)) return false;
    at = stop;
    return true;
  }

  /** The rest of a string. Null if it is empty or has an escape. */
  private String text() {
    int start = at;
    for (; at < end && bytes[at] != '"'; at++) if (bytes[at] == '\\') return null;
    return at == end || at == start ? null : new String(bytes, start, at++ - start, UTF_8);
  }
}
