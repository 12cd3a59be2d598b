package shardwright.mapping;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.lucene.util.BytesRef;
import org.opensearch.index.IndexSettings;
import org.opensearch.index.mapper.DateFieldMapper;
import org.opensearch.index.mapper.DocumentMapper;
import org.opensearch.index.mapper.FieldMapper;
import shardwright.column.Columns;
import shardwright.column.Detour;
import shardwright.json.JsonCursor;
import shardwright.json.JsonValue;
import shardwright.json.JsonValue.Kind;
import shardwright.mapping.Branch.Member;

/**
 * Walks a record's JSON once, beside the mapping, and hands each of its documents to the filler.
 */
final class DocumentReader {
  private static final int LONGEST_KEY = 1000;
  private static final int DEEPEST_SKIPPED = 500;
  private static final int MOST_KEYS = 20_000;
  private static final Detour TOO_DEEP =
      Detour.toMapper(null, "is near a limit on depth or nested documents");
  private static final Detour ODD_KEY =
      Detour.toMapper(null, "has a key that is repeated, very long or one of very many");

  final DocumentFiller filler;
  private final MappingTree tree;
  private final long deepest;
  private final long mostNested;
  private final JsonCursor cursor = new JsonCursor();
  private final JsonValue value = new JsonValue();

  /** By level of nesting, with the root's first. */
  private final List<PendingValues> open = new ArrayList<>();

  private Write write;
  private int id;
  private int nestedCount;
  private long objectCount;

  DocumentReader(IndexRules rules, DocumentMapper mapper, Columns columns) {
    Map<String, Object> mapping = MappingTree.mappingOf(mapper);
    Leaves leaves = new Leaves(mapper, mapping, columns);
    tree = new MappingTree(rules, mapper, mapping, columns, leaves);
    filler = new DocumentFiller(rules, mapper, columns, leaves);
    IndexSettings settings = rules.mappers.getIndexSettings();
    deepest = settings.getMappingDepthLimit();
    mostNested = settings.getMappingNestedDocsLimit();
  }

  void read(Write record) throws IOException {
    filler.detours.clear();
    filler.novelties.clear();
    if (tree.wholeDocuments != null) throw tree.wholeDocuments;
    write = record;
    id = filler.addId(record);
    nestedCount = 0;
    cursor.moveTo(record.source.bytes, record.source.offset);
    PendingValues values = openDocument(0);
    readObject(tree.root, 0, 1);
    if (tree.timestampField != null) assertOneTimestamp(values);
    filler.addRoot(record, id, values);
  }

  /** In any doubt, OpenSearch's own mapper decides whether a data stream takes the document. */
  private void assertOneTimestamp(PendingValues values) {
    int found = 0;
    boolean isPlain = false;
    for (int at = 0; at < values.size(); at++) {
      FieldMapper field = values.get(at, value).mapper;
      if (!field.name().equals(tree.timestampField)) continue;
      found++;
      isPlain =
          value.kind != Kind.NULL
              && field instanceof DateFieldMapper
              && field.fieldType().hasDocValues();
    }
    if (found != 1 || !isPlain)
      throw Detour.toMapper(tree.timestampField, "is not a single date, as a data stream demands");
  }

  private PendingValues openDocument(int level) {
    if (level == open.size()) open.add(new PendingValues());
    open.get(level).clear();
    return open.get(level);
  }

  /**
   * OpenSearch limits the depths of objects and of arrays apart. Their sum errs on the safe side.
   */
  private void readObject(Branch branch, int level, int depth) throws IOException {
    if (depth > deepest) throw TOO_DEEP;
    long object = ++objectCount;
    for (boolean more = cursor.enter(); more; more = cursor.hasMore()) {
      Member member = readKey(branch);
      if (member.lastObject == object) throw ODD_KEY;
      member.lastObject = object;
      readValue(member, level, depth);
    }
  }

  private Member readKey(Branch branch) throws IOException {
    cursor.readKey(value);
    BytesRef key = value.text();
    if (key == null || key.length > LONGEST_KEY || branch.keys.size() > MOST_KEYS) throw ODD_KEY;
    int number = branch.keys.add(key.bytes, key.offset, key.length);
    if (number == branch.members.size()) branch.members.add(null);
    if (branch.members.get(number) == null)
      branch.members.set(number, tree.memberOf(branch, key.utf8ToString()));
    return branch.members.get(number);
  }

  private void readValue(Member member, int level, int depth) throws IOException {
    byte first = cursor.peek();
    Leaf leaf = member.leaf;
    if (member.detour != null) {
      if (first == 'n' && member.allowsNull) cursor.read(value);
      else if (first != '[' || !member.allowsEmptyArray || cursor.enter()) throw member.detour;
    } else if (leaf == null && member.branch == null) {
      skipValue(depth);
    } else if (first == '[' && (leaf == null || !leaf.takesArrays)) {
      if (depth >= deepest) throw TOO_DEEP;
      for (boolean more = cursor.enter(); more; more = cursor.hasMore())
        readValue(member, level, depth + 1);
    } else if (leaf != null) {
      readLeaf(leaf, level, depth);
    } else if (first == 'n') {
      cursor.read(value);
    } else if (first != '{') {
      throw Detour.toMapper(member.branch.name(), "has a value where an object belongs");
    } else if (member.branch.nestedPath == null) {
      readObject(member.branch, level, depth + 1);
    } else {
      readNested(member.branch, level + 1, depth + 1);
    }
  }

  private void skipValue(int depth) throws IOException {
    cursor.read(value);
    if (!value.kind.isContainer()) return;
    if (value.kind == Kind.ARRAY && depth + cursor.depthOfLast() > deepest
        || cursor.depthOfLast() > DEEPEST_SKIPPED) throw TOO_DEEP;
    if (value.kind == Kind.OBJECT || cursor.depthOfLast() > 1) OwnMappers.assertParses(value);
  }

  private void readLeaf(Leaf leaf, int level, int depth) {
    cursor.read(value);
    boolean isContainer = value.kind.isContainer();
    if (isContainer && (!leaf.takesObjects || depth + cursor.depthOfLast() > deepest)) {
      throw Detour.toMapper(
          leaf.mapper.name(), "has an object where a value belongs, or a very deep one");
    }
    open.get(level).add(leaf, value);
    if (leaf.copies.isEmpty()) return;
    if (isContainer || leaf.numberReaders > 1 && DocumentFiller.isRounded(value)) {
      throw Detour.toMapper(leaf.mapper.name(), "has a value that is not plain to copy");
    }
    for (Leaf.Copy copy : leaf.copies) open.get(copy.level).add(copy.target, value);
  }

  private void readNested(Branch branch, int level, int depth) throws IOException {
    if (++nestedCount > mostNested) throw TOO_DEEP;
    PendingValues values = openDocument(level);
    readObject(branch, level, depth);
    filler.addNested(write, id, branch.nestedPath, values);
    if (branch.isInParent) open.get(level - 1).addAll(values);
    if (branch.isInRoot && !(branch.isInParent && level == 1)) open.get(0).addAll(values);
  }
}
