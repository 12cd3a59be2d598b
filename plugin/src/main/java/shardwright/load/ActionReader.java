package shardwright.load;

import java.io.IOException;
import org.apache.lucene.util.BytesRef;
import org.opensearch.common.xcontent.json.JsonXContent;
import org.opensearch.core.xcontent.DeprecationHandler;
import org.opensearch.core.xcontent.NamedXContentRegistry;
import org.opensearch.core.xcontent.XContentParser;
import org.opensearch.index.mapper.Uid;
import shardwright.json.JsonCursor;
import shardwright.json.JsonValue;
import shardwright.mapping.Write;

/**
 * Reads a bulk action as Shardwright spells it: an id, and then any of routing, version and
 * version_type.
 */
final class ActionReader {
  private static final BytesRef INDEX = new BytesRef("index");
  private static final BytesRef CREATE = new BytesRef("create");
  private static final BytesRef ROUTING = new BytesRef("routing");
  private static final BytesRef VERSION = new BytesRef("version");
  private static final BytesRef VERSION_TYPE = new BytesRef("version_type");

  private final JsonCursor cursor = new JsonCursor();
  private final JsonValue key = new JsonValue();
  private final JsonValue value = new JsonValue();

  /** The write has no source unless all that it does to a new id is to add its document. */
  Write read(byte[] bytes, int start, int end) throws IOException {
    cursor.moveTo(bytes, start);
    cursor.enter();
    cursor.readKey(key);
    boolean adds = INDEX.equals(key.text()) || CREATE.equals(key.text());
    cursor.enter();
    readMember();
    String id = string();
    String routing = null;
    long version = 1;
    while (cursor.hasMore()) {
      readMember();
      if (ROUTING.equals(key.text())) routing = string();
      else if (VERSION.equals(key.text())) version = value.longValue();
      else adds &= VERSION_TYPE.equals(key.text());
    }
    int source = cursor.position() + "}\n".length();
    // _bulk would take a carriage return off the source.
    adds &= bytes[end - 2] != '\r' && !"".equals(routing);
    return new Write(
        id,
        Uid.encodeId(id),
        routing,
        version,
        adds ? new BytesRef(bytes, source, end - 1 - source) : null);
  }

  private void readMember() {
    cursor.readKey(key);
    cursor.read(value);
  }

  private String string() throws IOException {
    String text = value.string();
    if (text != null) return text;
    try (XContentParser parser =
        JsonXContent.jsonXContent.createParser(
            NamedXContentRegistry.EMPTY,
            DeprecationHandler.THROW_UNSUPPORTED_OPERATION,
            value.bytes,
            value.start,
            value.end - value.start)) {
      parser.nextToken();
      return parser.text();
    }
  }
}
