package shardwright.mapping;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.lucene.util.BytesRef;
import shardwright.column.Columns;
import shardwright.column.FieldColumn;
import shardwright.json.JsonCursor;
import shardwright.json.JsonValue;
import shardwright.json.JsonValue.Kind;

/**
 * A join gives a document its relation's name, its parent's id, and its own id if it can be a
 * parent.
 */
final class JoinShortcut implements Shortcut {
  private static final BytesRef NAME = new BytesRef("name");
  private static final BytesRef PARENT = new BytesRef("parent");

  private final Map<BytesRef, Relation> relations = new HashMap<>();
  private final JsonCursor cursor = new JsonCursor();
  private final JsonValue part = new JsonValue();
  private final JsonValue parent = new JsonValue();

  private static final class Relation {
    FixedTerm name;
    LazyColumn asParent;
    LazyColumn asChild;
  }

  JoinShortcut(String field, Map<String, Object> parameters, Columns columns) {
    MappingTree.objectAt(parameters, "relations")
        .forEach(
            (name, children) -> {
              LazyColumn ids = new LazyColumn(columns, field + "#" + name);
              relation(field, name, columns).asParent = ids;
              for (Object child :
                  children instanceof List ? (List<?>) children : List.of(children)) {
                relation(field, child.toString(), columns).asChild = ids;
              }
            });
  }

  private Relation relation(String field, String name, Columns columns) {
    Relation relation = relations.computeIfAbsent(new BytesRef(name), key -> new Relation());
    relation.name = new FixedTerm(columns, field, name);
    return relation;
  }

  @Override
  public Outcome add(JsonValue value, Write write, int doc) {
    parent.kind = null;
    Relation relation = value.kind == Kind.OBJECT ? readObject(value) : relationOf(value);
    if (relation == null) return Outcome.NOT_PLAIN;
    if (relation.asChild != null) {
      boolean hasParent = parent.kind != null && write.routing != null;
      BytesRef id = hasParent ? parent.text() : null;
      if (id == null) return Outcome.NOT_PLAIN;
      addId(relation.asChild.get(), id, doc);
    }
    if (relation.asParent != null) addId(relation.asParent.get(), new BytesRef(write.id), doc);
    relation.name.addTo(doc);
    return Outcome.ADDED;
  }

  private Relation relationOf(JsonValue name) {
    return name.kind.isString() ? relations.get(name.text()) : null;
  }

  private Relation readObject(JsonValue value) {
    Relation relation = null;
    cursor.moveTo(value.bytes, value.start);
    for (boolean more = cursor.enter(); more; more = cursor.hasMore()) {
      cursor.readKey(part);
      BytesRef key = part.text();
      if (NAME.equals(key) && relation == null) {
        cursor.read(part);
        if ((relation = relationOf(part)) == null) return null;
      } else if (PARENT.equals(key) && parent.kind == null) {
        cursor.read(parent);
        if (!parent.kind.isString() && parent.kind != Kind.INTEGER) return null;
      } else return null;
    }
    return relation;
  }

  private static void addId(FieldColumn column, BytesRef id, int doc) {
    column.assertRoomForValue(doc);
    column.addKeyword(doc, column.term(id));
  }
}
