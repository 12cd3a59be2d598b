package shardwright.mapping;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.lucene.document.StoredValue;
import org.apache.lucene.util.BytesRef;
import org.opensearch.index.mapper.DocumentMapper;
import org.opensearch.index.mapper.IdFieldMapper;
import org.opensearch.index.mapper.RoutingFieldMapper;
import org.opensearch.index.mapper.SeqNoFieldMapper;
import org.opensearch.index.mapper.SourceFieldMapper;
import org.opensearch.index.mapper.VersionFieldMapper;
import shardwright.column.Columns;
import shardwright.column.Detour;
import shardwright.column.FieldColumn;
import shardwright.json.JsonValue;
import shardwright.json.JsonValue.Kind;
import shardwright.mapping.Shortcut.Outcome;

/** Adds one Lucene document to the columns: its metadata, then its values. */
final class DocumentFiller {
  private static final Detour FILTERED_SOURCE =
      new Detour(Detour.Way.VALUE, SourceFieldMapper.NAME, "is filtered or disabled");

  /** The values of the current record that went through their own mappers. */
  final List<Detour> detours = new ArrayList<>();

  /** The fields to which the current record gave a kind of value that they had not had. */
  final List<Leaf> novelties = new ArrayList<>();

  private final Columns columns;
  private final OwnMappers ownMappers;
  private final long primaryTerm;
  private final boolean keepsWholeSource;
  private final LazyColumn ids;
  private final LazyColumn routings;
  private final LazyColumn sources;
  private final LazyColumn versions;
  private final LazyColumn primaryTerms;
  private final FixedTerm[] routingFieldNames;
  private final JsonValue value = new JsonValue();

  DocumentFiller(IndexRules rules, DocumentMapper mapper, Columns columns, Leaves leaves) {
    this.columns = columns;
    ownMappers = new OwnMappers(rules, mapper, new LuceneFields(columns, rules.analyzer));
    primaryTerm = rules.primaryTerm;
    keepsWholeSource = mapper.sourceMapper().isComplete();
    ids = new LazyColumn(columns, IdFieldMapper.NAME);
    routings = new LazyColumn(columns, RoutingFieldMapper.NAME);
    sources = new LazyColumn(columns, SourceFieldMapper.NAME);
    versions = new LazyColumn(columns, VersionFieldMapper.NAME);
    primaryTerms = new LazyColumn(columns, SeqNoFieldMapper.PRIMARY_TERM_NAME);
    routingFieldNames = leaves.fieldNamesOf(RoutingFieldMapper.NAME);
  }

  /** A record that is taken back has shown the self-check nothing, so its values are still new. */
  void forgetRecord() {
    for (Leaf leaf : novelties) leaf.seenKinds = 0;
  }

  /** Returns the term of the record's id, which all of its documents have. */
  int addId(Write write) {
    return ids.get().term(write.uid);
  }

  void addNested(Write write, int id, FixedTerm path, PendingValues values) throws IOException {
    int doc = start(write, id);
    path.addTo(doc);
    addValues(values, write, doc);
  }

  void addRoot(Write write, int id, PendingValues values) throws IOException {
    int doc = start(write, id);
    primaryTerms.get().addNumber(doc, primaryTerm);
    columns.stored.add(doc, ids.get(), write.uid.bytes, write.uid.offset, write.uid.length);
    if (write.routing != null) {
      FieldColumn column = routings.get();
      column.addKeyword(doc, column.term(new BytesRef(write.routing)));
      columns.stored.add(doc, column, new StoredValue(write.routing));
      for (FixedTerm name : routingFieldNames) name.addTo(doc);
    }
    if (keepsWholeSource) {
      columns.stored.add(
          doc, sources.get(), write.source.bytes, write.source.offset, write.source.length);
    } else {
      ownMappers.addSource(write, doc);
      detours.add(FILTERED_SOURCE);
    }
    addValues(values, write, doc);
  }

  private int start(Write write, int id) {
    int doc = columns.startDocument();
    ids.get().addKeyword(doc, id);
    versions.get().addNumber(doc, write.version);
    return doc;
  }

  private void addValues(PendingValues values, Write write, int doc) throws IOException {
    value.bytes = write.source.bytes;
    for (int at = 0; at < values.size(); at++) addValue(values.get(at, value), write, doc);
  }

  private void addValue(Leaf leaf, Write write, int doc) throws IOException {
    int kindBit = 1 << value.kind.ordinal();
    if ((leaf.seenKinds & kindBit) == 0) {
      leaf.seenKinds |= kindBit;
      novelties.add(leaf);
    }
    Outcome outcome = tryShortcut(leaf, write, doc);
    if (outcome == Outcome.NOT_PLAIN) {
      ownMappers.addValue(leaf, value, write, doc);
      detours.add(leaf.ownMapper);
      return;
    }
    if (outcome == Outcome.ADDED) for (FixedTerm name : leaf.fieldNames) name.addTo(doc);
    for (Leaf multiField : leaf.multiFields) addValue(multiField, write, doc);
  }

  private Outcome tryShortcut(Leaf leaf, Write write, int doc) throws IOException {
    if (leaf.shortcut == null || leaf.numberReaders > 1 && isRounded(value))
      return Outcome.NOT_PLAIN;
    if (value.kind == Kind.NULL) return leaf.hasNullValue ? Outcome.NOT_PLAIN : Outcome.SKIPPED;
    return leaf.shortcut.add(value, write, doc);
  }

  /**
   * A parser keeps such a number as the first mapper asked for it, which can round it for the next.
   */
  static boolean isRounded(JsonValue value) {
    return value.kind == Kind.DECIMAL || value.kind == Kind.ODD_NUMBER;
  }
}
