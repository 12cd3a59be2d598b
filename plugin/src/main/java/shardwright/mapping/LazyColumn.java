package shardwright.mapping;

import shardwright.column.Columns;
import shardwright.column.FieldColumn;

/** A column that is looked up by its name once, when it is first needed. */
final class LazyColumn {
  private final Columns columns;
  private final String name;
  private FieldColumn column;

  LazyColumn(Columns columns, String name) {
    this.columns = columns;
    this.name = name;
  }

  FieldColumn get() {
    if (column == null) column = columns.known(name);
    return column;
  }
}
