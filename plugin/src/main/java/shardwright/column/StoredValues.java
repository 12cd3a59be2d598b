package shardwright.column;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.lucene.codecs.StoredFieldsWriter;
import org.apache.lucene.document.StoredValue;
import org.apache.lucene.util.BytesRef;

/**
 * Holds the stored values of one record until it is sure to stay: the file cannot take them back.
 */
public final class StoredValues {
  private final StoredFieldsWriter writer;
  private final List<Entry> entries = new ArrayList<>();
  private int size;

  private static final class Entry {
    final BytesRef bytes = new BytesRef();
    int doc;
    FieldColumn column;
    StoredValue value;
  }

  StoredValues(StoredFieldsWriter writer) {
    this.writer = writer;
  }

  /** The bytes must not change until the record ends. */
  public void add(int doc, FieldColumn column, byte[] bytes, int from, int length) {
    BytesRef view = next(doc, column, null).bytes;
    view.bytes = bytes;
    view.offset = from;
    view.length = length;
  }

  public void add(int doc, FieldColumn column, StoredValue value) {
    switch (value.getType()) {
      case BINARY:
      case STRING:
      case INTEGER:
      case LONG:
      case FLOAT:
      case DOUBLE:
        next(doc, column, value);
        break;
      default:
        throw Detour.toEngine(column.name, "is stored in an unusual way");
    }
  }

  private Entry next(int doc, FieldColumn column, StoredValue value) {
    if (size == entries.size()) entries.add(new Entry());
    Entry entry = entries.get(size++);
    entry.doc = doc;
    entry.column = column;
    entry.value = value;
    return entry;
  }

  void write(int firstDoc, int endDoc) throws IOException {
    int at = 0;
    for (int doc = firstDoc; doc < endDoc; doc++) {
      writer.startDocument();
      for (; at < size && entries.get(at).doc == doc; at++) write(entries.get(at));
      writer.finishDocument();
    }
    clear();
  }

  private void write(Entry entry) throws IOException {
    FieldColumn column = entry.column;
    StoredValue value = entry.value;
    column.hasStoredValues = true;
    if (value == null) {
      writer.writeField(column.info, entry.bytes);
      return;
    }
    switch (value.getType()) {
      case BINARY:
        writer.writeField(column.info, value.getBinaryValue());
        break;
      case STRING:
        writer.writeField(column.info, value.getStringValue());
        break;
      case INTEGER:
        writer.writeField(column.info, value.getIntValue());
        break;
      case LONG:
        writer.writeField(column.info, value.getLongValue());
        break;
      case FLOAT:
        writer.writeField(column.info, value.getFloatValue());
        break;
      default:
        writer.writeField(column.info, value.getDoubleValue());
    }
  }

  void clear() {
    // An entry must not keep a whole block of records alive.
    while (size > 0) entries.get(--size).bytes.bytes = BytesRef.EMPTY_BYTES;
  }
}
