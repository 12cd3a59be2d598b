package shardwright.mapping;

import org.apache.lucene.util.BytesRef;
import shardwright.column.Columns;
import shardwright.column.FieldColumn;

/** One keyword of one field that many documents get, such as a nested path. */
final class FixedTerm {
  private final LazyColumn lazy;
  private final String text;
  private int term = -1;

  FixedTerm(Columns columns, String field, String text) {
    lazy = new LazyColumn(columns, field);
    this.text = text;
  }

  void addTo(int doc) {
    FieldColumn column = lazy.get();
    if (term < 0) term = column.term(new BytesRef(text));
    if (column.termValues != null) column.assertRoomForValue(doc);
    column.addKeyword(doc, term);
  }
}
