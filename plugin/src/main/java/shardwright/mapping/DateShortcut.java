package shardwright.mapping;

import org.apache.lucene.util.BytesRef;
import org.opensearch.index.mapper.DateFieldMapper.DateFieldType;
import org.opensearch.index.mapper.DateFieldMapper.Resolution;
import shardwright.json.JsonValue;

/** Common spellings are read here, and all others by the field's own format. */
final class DateShortcut implements Shortcut {
  private final DateFieldType field;
  private final LazyColumn column;
  private final PlainDates dates;

  DateShortcut(DateFieldType field, LazyColumn column) {
    this.field = field;
    this.column = column;
    dates =
        new PlainDates(
            field.dateTimeFormatter().pattern(), field.resolution() == Resolution.NANOSECONDS);
  }

  @Override
  public Outcome add(JsonValue value, Write write, int doc) {
    BytesRef text = value.text();
    if (text == null) return Outcome.NOT_PLAIN;
    long time = dates.read(text.bytes, text.offset, text.offset + text.length);
    try {
      if (time == PlainDates.NOT_PLAIN) time = field.parse(text.utf8ToString());
    } catch (RuntimeException malformed) {
      return Outcome.NOT_PLAIN;
    }
    column.get().addNumber(doc, time);
    return Outcome.ADDED;
  }
}
