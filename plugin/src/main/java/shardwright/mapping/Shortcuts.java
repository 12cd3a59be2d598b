package shardwright.mapping;

import java.util.Map;
import java.util.Set;
import org.opensearch.index.mapper.DateFieldMapper;
import org.opensearch.index.mapper.FieldMapper;
import org.opensearch.index.mapper.MappedFieldType;
import shardwright.analysis.TextAnalysis;
import shardwright.column.Columns;

/** Chooses each field's shortcut. A type or parameter that is not listed here has none. */
final class Shortcuts {
  /** These change nothing about a plain value, or show in the shape of the field's column. */
  private static final Set<String> HARMLESS =
      Set.of(
          "type",
          "index",
          "doc_values",
          "fields",
          "copy_to",
          "meta",
          "boost",
          "null_value",
          "coerce",
          "ignore_malformed",
          "ignore_z_value",
          "skip_list",
          "eager_global_ordinals",
          "similarity");

  private static final Set<String> TEXT =
      Set.of(
          "analyzer",
          "search_analyzer",
          "search_quote_analyzer",
          "store",
          "norms",
          "index_options",
          "position_increment_gap",
          "fielddata",
          "fielddata_frequency_filter");
  private static final Set<String> KEYWORD =
      Set.of(
          "ignore_above", "normalizer", "store", "split_queries_on_whitespace", "use_similarity");
  private static final Set<String> DATE = Set.of("format", "print_format", "locale");
  private static final Map<String, Set<String>> FURTHER_PARAMETERS =
      Map.of(
          "text",
          TEXT,
          "match_only_text",
          TEXT,
          "keyword",
          KEYWORD,
          "date",
          DATE,
          "date_nanos",
          DATE,
          "scaled_float",
          Set.of("scaling_factor"),
          "join",
          Set.of("relations"));

  private final Columns columns;
  private final TextAnalysis.Scratch scratch = new TextAnalysis.Scratch();

  Shortcuts(Columns columns) {
    this.columns = columns;
  }

  /** Null if the shortcuts know them all. */
  static String unknownParameter(String type, Map<String, Object> parameters) {
    Set<String> further = FURTHER_PARAMETERS.getOrDefault(type, Set.of());
    for (String name : parameters.keySet())
      if (!HARMLESS.contains(name) && !further.contains(name)) return name;
    return null;
  }

  /** Null for a type that has none. */
  Shortcut of(String type, FieldMapper mapper, Map<String, Object> parameters) {
    MappedFieldType field = mapper.fieldType();
    LazyColumn column = new LazyColumn(columns, mapper.name());
    switch (type) {
      case "text":
      case "match_only_text":
        return new TextShortcut(field, column, columns, scratch);
      case "keyword":
        return new KeywordShortcut(field, column, columns, parameters);
      case "date":
      case "date_nanos":
        return new DateShortcut(((DateFieldMapper) mapper).fieldType(), column);
      case "boolean":
        return new BooleanShortcut(column);
      case "ip":
        return new IpShortcut(column);
      case "geo_point":
        return new GeoPointShortcut(column);
      case "join":
        return new JoinShortcut(mapper.name(), parameters, columns);
      default:
        return NumberShortcut.of(type, column, parameters);
    }
  }
}
