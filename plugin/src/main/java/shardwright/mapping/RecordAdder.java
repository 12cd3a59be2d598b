package shardwright.mapping;

import java.io.IOException;
import java.util.List;
import org.opensearch.index.mapper.DocumentMapper;
import org.opensearch.index.mapper.ParseContext;
import org.opensearch.index.mapper.ParsedDocument;
import shardwright.column.Columns;
import shardwright.column.Detour;

/**
 * Adds records to the columns of one segment, each by the narrowest way that is sure to be right.
 */
public final class RecordAdder {
  /**
   * A record this long is not worth the copies, and may be near the parser's limit for a string.
   */
  private static final int LONGEST_SOURCE = 8 << 20;

  private static final Detour TOO_LONG = Detour.toEngine(null, "is longer than 8 MiB");
  private static final Detour DOUBTFUL = Detour.toMapper(null, "has something unusual");
  private static final Detour REFUSED =
      Detour.toEngine(null, "is not taken by the mapping as it stands");

  private final IndexRules rules;
  private final Columns columns;
  private final LuceneFields fields;
  private DocumentMapper mapper;
  private DocumentReader reader;
  private List<Detour> detours = List.of();
  private boolean isNovel;

  public RecordAdder(IndexRules rules, Columns columns) {
    this.rules = rules;
    this.columns = columns;
    fields = new LuceneFields(columns, rules.analyzer);
  }

  /** Returns false, having added nothing, for a record that only the engine can take or refuse. */
  public boolean add(Write write) throws IOException {
    Detour detour = write.source.length > LONGEST_SOURCE ? TOO_LONG : readByField(write);
    if (detour != null && detour.way != Detour.Way.ENGINE) detour = readWhole(write, detour);
    isNovel = detour == null ? !reader.filler.novelties.isEmpty() : detour == Detour.FIRST_VALUE;
    detours = detour == null ? reader.filler.detours : isNovel ? List.of() : List.of(detour);
    if (detour != null && detour.way == Detour.Way.ENGINE) return false;
    columns.keepRecord();
    return true;
  }

  /** What of the last record took a slower way. */
  public List<Detour> detours() {
    return detours;
  }

  /** Whether the last record had something that this segment had not seen. */
  public boolean wasNovel() {
    return isNovel;
  }

  private Detour readByField(Write write) {
    DocumentMapper current = rules.mappers.documentMapper();
    if (current == null) return REFUSED;
    if (current != mapper) {
      reader = new DocumentReader(rules, current, columns);
      mapper = current;
    }
    try {
      reader.read(write);
      return null;
    } catch (IOException | RuntimeException thrown) {
      columns.dropRecord();
      reader.filler.forgetRecord();
      return thrown instanceof Detour ? (Detour) thrown : DOUBTFUL;
    }
  }

  /** Returns the detour that the record took, or that it must take. */
  private Detour readWhole(Write write, Detour cause) {
    try {
      ParsedDocument parsed = mapper.parse(write.toParse(rules.indexName()));
      if (parsed.dynamicMappingsUpdate() != null) return REFUSED;
      parsed.updateSeqID(0, rules.primaryTerm);
      parsed.version().setLongValue(write.version);
      for (ParseContext.Document document : parsed.docs())
        fields.add(document, columns.startDocument());
      return cause;
    } catch (IOException | RuntimeException thrown) {
      columns.dropRecord();
      return thrown instanceof Detour
          ? Detour.toEngine(((Detour) thrown).field, thrown.getMessage())
          : REFUSED;
    }
  }
}
