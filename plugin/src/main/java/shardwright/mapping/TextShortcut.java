package shardwright.mapping;

import java.io.IOException;
import org.apache.lucene.document.StoredValue;
import org.apache.lucene.util.BytesRef;
import org.opensearch.index.mapper.MappedFieldType;
import shardwright.analysis.TextAnalysis;
import shardwright.column.Columns;
import shardwright.json.JsonValue;

final class TextShortcut implements Shortcut {
  private final MappedFieldType field;
  private final LazyColumn column;
  private final Columns columns;
  private final TextAnalysis.Scratch scratch;
  private TextAnalysis analysis;

  TextShortcut(
      MappedFieldType field, LazyColumn column, Columns columns, TextAnalysis.Scratch scratch) {
    this.field = field;
    this.column = column;
    this.columns = columns;
    this.scratch = scratch;
  }

  @Override
  public Outcome add(JsonValue value, Write write, int doc) throws IOException {
    BytesRef text = value.text();
    if (text == null) return Outcome.NOT_PLAIN;
    if (field.isSearchable()) {
      if (analysis == null)
        analysis = new TextAnalysis(column.get(), field.indexAnalyzer(), columns.memory, scratch);
      analysis.add(doc, text);
    }
    if (field.isStored())
      columns.stored.add(doc, column.get(), new StoredValue(text.utf8ToString()));
    return Outcome.ADDED;
  }
}
