package shardwright.mapping;

import org.apache.lucene.util.BytesRef;
import shardwright.column.FieldColumn;
import shardwright.json.JsonValue;
import shardwright.json.JsonValue.Kind;

final class BooleanShortcut implements Shortcut {
  private static final BytesRef TRUE = new BytesRef("T");
  private static final BytesRef FALSE = new BytesRef("F");

  private final LazyColumn lazy;

  BooleanShortcut(LazyColumn lazy) {
    this.lazy = lazy;
  }

  @Override
  public Outcome add(JsonValue value, Write write, int doc) {
    boolean isTrue = value.kind == Kind.TRUE;
    if (!isTrue && value.kind != Kind.FALSE) return Outcome.NOT_PLAIN;
    FieldColumn column = lazy.get();
    if (column.matches != null) column.matches.add(doc, column.term(isTrue ? TRUE : FALSE));
    column.addNumber(doc, isTrue ? 1 : 0);
    return Outcome.ADDED;
  }
}
