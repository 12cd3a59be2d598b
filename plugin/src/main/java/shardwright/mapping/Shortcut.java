package shardwright.mapping;

import java.io.IOException;
import shardwright.json.JsonValue;

/** Puts the plain values of one field into its column, exactly as the field's mapper would. */
interface Shortcut {
  /** What became of a value. */
  enum Outcome {
    ADDED,
    /** The mapper would add nothing for it. */
    SKIPPED,
    /** It is not plain, and nothing was added. */
    NOT_PLAIN
  }

  /** The value is never null. */
  Outcome add(JsonValue value, Write write, int doc) throws IOException;
}
