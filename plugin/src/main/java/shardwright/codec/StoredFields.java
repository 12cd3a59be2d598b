package shardwright.codec;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.apache.lucene.codecs.Codec;
import org.apache.lucene.codecs.StoredFieldsFormat;
import org.apache.lucene.codecs.StoredFieldsWriter;
import org.apache.lucene.codecs.lucene90.Lucene90StoredFieldsFormat;
import org.apache.lucene.codecs.lucene90.compressing.Lucene90CompressingStoredFieldsFormat;
import org.apache.lucene.index.SegmentInfo;
import org.apache.lucene.store.ByteBuffersDirectory;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.IOContext;
import org.apache.lucene.util.StringHelper;
import org.apache.lucene.util.Version;

/** Chooses the writer of stored fields: ours for Lucene's default format, or else the codec's. */
final class StoredFields {
  private static final String DEFAULT_MODE = Lucene90StoredFieldsFormat.Mode.BEST_SPEED.name();

  /** With the name and sizes that Lucene90StoredFieldsFormat has for that mode. */
  private static final StoredFieldsFormat FAST =
      new Lucene90CompressingStoredFieldsFormat(
          "Lucene90StoredFieldsFastData", new FastLz4(), 80 * 1024, 1024, 10);

  private StoredFields() {}

  static SegmentInfo newSegment(Directory directory, Codec codec) {
    byte[] id = StringHelper.randomId();
    return newSegment(directory, codec, id, -1, false, Map.of());
  }

  static SegmentInfo newSegment(
      Directory directory,
      Codec codec,
      byte[] id,
      int docCount,
      boolean hasNested,
      Map<String, String> attributes) {
    Map<String, String> diagnostics =
        Map.of("source", "flush", "lucene.version", Version.LATEST.toString());
    return new SegmentInfo(
        directory,
        Version.LATEST,
        Version.LATEST,
        "_0",
        docCount,
        false,
        hasNested,
        codec,
        diagnostics,
        id,
        new HashMap<>(attributes),
        null);
  }

  static StoredFieldsWriter writerFor(Directory directory, SegmentInfo segment) throws IOException {
    Codec codec = segment.getCodec();
    if (!isDefault(codec))
      return codec.storedFieldsFormat().fieldsWriter(directory, segment, IOContext.DEFAULT);
    segment.putAttribute(Lucene90StoredFieldsFormat.MODE_KEY, DEFAULT_MODE);
    return FAST.fieldsWriter(directory, segment, IOContext.DEFAULT);
  }

  /** The format does not tell its mode, but notes it in each segment that it begins. */
  private static boolean isDefault(Codec codec) throws IOException {
    StoredFieldsFormat format = codec.storedFieldsFormat();
    if (format.getClass() != Lucene90StoredFieldsFormat.class) return false;
    try (Directory nowhere = new ByteBuffersDirectory()) {
      SegmentInfo trial = newSegment(nowhere, codec);
      format.fieldsWriter(nowhere, trial, IOContext.DEFAULT).close();
      return DEFAULT_MODE.equals(trial.getAttribute(Lucene90StoredFieldsFormat.MODE_KEY));
    }
  }
}
