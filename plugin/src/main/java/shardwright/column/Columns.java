package shardwright.column;

import java.io.IOException;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.lucene.codecs.StoredFieldsWriter;

/**
 * The columns of one segment. A record is its nested documents and then its root, each added whole
 * before the next. One thread fills it at a time.
 */
public final class Columns {
  public final Memory memory = new Memory();
  public final StoredValues stored;

  /** The root document of each record. */
  public final DocList roots = new DocList(memory);

  private final FieldShapes shapes;
  private final Map<String, FieldColumn> byName = new HashMap<>();
  private int keptDocs;
  private int startedDocs;

  public Columns(FieldShapes shapes, StoredFieldsWriter storedFields) {
    this.shapes = shapes;
    stored = new StoredValues(storedFields);
  }

  /** The column of a field that OpenSearch's mapper has already shown. */
  public FieldColumn known(String name) {
    FieldColumn column = find(name);
    if (column == null) throw Detour.FIRST_VALUE;
    return column;
  }

  /** The column of a field that the mapper shows in this shape. */
  public FieldColumn shownAs(String name, FieldShape shape) {
    if (find(name) == null) shapes.learn(name, shape);
    FieldColumn column = find(name);
    if (!column.shape.equals(shape)) throw FieldShape.varies(name);
    return column;
  }

  private FieldColumn find(String name) {
    FieldColumn column = byName.get(name);
    if (column == null && (column = shapes.newColumn(name, memory)) != null)
      byName.put(name, column);
    return column;
  }

  public int startDocument() {
    return startedDocs++;
  }

  public void keepRecord() throws IOException {
    stored.write(keptDocs, startedDocs);
    keptDocs = startedDocs;
    roots.add(keptDocs - 1);
  }

  public void dropRecord() {
    if (startedDocs == keptDocs) return;
    stored.clear();
    for (FieldColumn column : byName.values()) column.dropFrom(keptDocs);
    startedDocs = keptDocs;
  }

  public int docCount() {
    return keptDocs;
  }

  /** In the order of their names. */
  public List<FieldColumn> filled() {
    return byName.values().stream()
        .filter(column -> !column.isEmpty())
        .sorted(Comparator.comparing(column -> column.name))
        .collect(Collectors.toList());
  }
}
