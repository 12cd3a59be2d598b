package shardwright.mapping;

import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Map;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.document.InvertableType;
import org.apache.lucene.document.StoredValue;
import org.apache.lucene.index.DocValuesType;
import org.apache.lucene.index.IndexOptions;
import org.apache.lucene.index.IndexableField;
import org.apache.lucene.index.IndexableFieldType;
import org.apache.lucene.util.BytesRef;
import org.opensearch.index.mapper.SeqNoFieldMapper;
import shardwright.analysis.TokenStreams;
import shardwright.column.Columns;
import shardwright.column.Detour;
import shardwright.column.FieldColumn;
import shardwright.column.FieldShape;

/**
 * Adds what one of OpenSearch's mappers has made to the columns, as an IndexWriter would take it.
 */
final class LuceneFields {
  private final Columns columns;
  private final Analyzer analyzer;

  LuceneFields(Columns columns, Analyzer analyzer) {
    this.columns = columns;
    this.analyzer = analyzer;
  }

  void add(Iterable<IndexableField> fields, int doc) throws IOException {
    Map<String, FieldShape> shapes = new LinkedHashMap<>();
    for (IndexableField field : fields) {
      shapes
          .computeIfAbsent(field.name(), name -> new FieldShape())
          .include(field.name(), field.fieldType());
    }
    shapes.forEach(columns::shownAs);
    for (IndexableField field : fields) {
      // Sequence numbers are given when the segment is written.
      if (!field.name().equals(SeqNoFieldMapper.NAME)) add(field, columns.known(field.name()), doc);
    }
  }

  private void add(IndexableField field, FieldColumn column, int doc) throws IOException {
    IndexableFieldType type = field.fieldType();
    if (type.indexOptions() != IndexOptions.NONE) invert(field, column, doc);
    if (type.stored()) {
      StoredValue value = field.storedValue();
      columns.stored.add(doc, column, value);
    }
    if (type.docValuesType() != DocValuesType.NONE) addDocValue(field, column, doc);
    if (type.pointDimensionCount() != 0) {
      BytesRef point = field.binaryValue();
      if (point.length != column.shape.pointBytes())
        throw Detour.toEngine(column.name, "has a point of the wrong length");
      column.addPoint(doc, point.bytes, point.offset);
    }
  }

  private void invert(IndexableField field, FieldColumn column, int doc) throws IOException {
    if (field.invertableType() == InvertableType.TOKEN_STREAM) {
      TokenStreams.add(
          column,
          doc,
          field.tokenStream(analyzer, null),
          field.fieldType().tokenized() ? analyzer : null);
    } else if (column.matches != null) {
      column.matches.add(doc, column.term(field.binaryValue()));
    } else {
      throw Detour.toEngine(column.name, "has binary terms with norms or frequencies");
    }
  }

  private static void addDocValue(IndexableField field, FieldColumn column, int doc) {
    column.assertRoomForValue(doc);
    if (column.numberValues != null) {
      column.numberValues.add(doc, field.numericValue().longValue());
      return;
    }
    BytesRef value = field.binaryValue();
    if (column.termValues != null) column.termValues.add(doc, column.term(value));
    else column.binaryValues.add(doc, value.bytes, value.offset, value.length);
  }
}
