package shardwright.mapping;

import java.util.Arrays;
import org.apache.lucene.util.BytesRef;
import org.opensearch.common.xcontent.XContentType;
import org.opensearch.core.common.bytes.BytesArray;
import org.opensearch.index.mapper.SourceToParse;
import shardwright.json.JsonCursor;

/** The first write to an id. */
public final class Write {
  public final String id;

  /** The id as Lucene holds it. */
  public final BytesRef uid;

  /** Null if there is none. */
  public final String routing;

  public final long version;

  /** A view of a block of records. */
  public final BytesRef source;

  public Write(String id, BytesRef uid, String routing, long version, BytesRef source) {
    this.id = id;
    this.uid = uid;
    this.routing = routing;
    this.version = version;
    this.source = source;
  }

  public SourceToParse toParse(String index) {
    return new SourceToParse(index, id, new BytesArray(source), XContentType.JSON, routing);
  }

  /** A write that does not keep its block alive. */
  public Write copy() {
    byte[] bytes =
        Arrays.copyOfRange(
            source.bytes, source.offset, source.offset + source.length + JsonCursor.PADDING);
    return new Write(id, uid, routing, version, new BytesRef(bytes, 0, source.length));
  }
}
