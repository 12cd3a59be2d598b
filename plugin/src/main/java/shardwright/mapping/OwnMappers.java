package shardwright.mapping;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.Arrays;
import org.opensearch.common.xcontent.LoggingDeprecationHandler;
import org.opensearch.common.xcontent.json.JsonXContent;
import org.opensearch.core.xcontent.NamedXContentRegistry;
import org.opensearch.core.xcontent.XContentParser;
import org.opensearch.core.xcontent.XContentParser.Token;
import org.opensearch.index.mapper.DocumentMapper;
import org.opensearch.index.mapper.ParseContext;
import shardwright.column.Detour;
import shardwright.json.JsonValue;

/** Has OpenSearch's own code read one part of a document. */
final class OwnMappers {
  private final IndexRules rules;
  private final DocumentMapper mapper;
  private final LuceneFields fields;

  OwnMappers(IndexRules rules, DocumentMapper mapper, LuceneFields fields) {
    this.rules = rules;
    this.mapper = mapper;
    this.fields = fields;
  }

  /** Covers the field's multi-fields too, as its mapper does. */
  void addValue(Leaf leaf, JsonValue value, Write write, int doc) throws IOException {
    // Some mappers ask the parser for the key of their value.
    int length = value.end - value.start;
    byte[] member = Arrays.copyOf(leaf.opening, leaf.opening.length + length + 1);
    System.arraycopy(value.bytes, value.start, member, leaf.opening.length, length);
    member[member.length - 1] = '}';
    ParseContext context;
    boolean tookExactlyTheValue;
    try (XContentParser parser = parserOf(member, 0, member.length)) {
      for (int token = 0; token < 3; token++) parser.nextToken();
      context = contextOf(write, parser);
      leaf.mapper.parse(leaf.isMultiField ? context.createMultiFieldContext() : context);
      tookExactlyTheValue = parser.nextToken() == Token.END_OBJECT && parser.nextToken() == null;
    } catch (IOException | RuntimeException refusal) {
      throw Detour.toMapper(leaf.mapper.name(), "has a value that its mapper does not take");
    }
    if (!tookExactlyTheValue
        || !context.getIgnoredFields().isEmpty()
        || !context.getDynamicMappers().isEmpty()) {
      throw Detour.toMapper(leaf.mapper.name(), "has a malformed value");
    }
    fields.add(context.doc(), doc);
  }

  /** For a source that is filtered or disabled. */
  void addSource(Write write, int doc) throws IOException {
    ParseContext context = contextOf(write, null);
    mapper.sourceMapper().preParse(context);
    fields.add(context.doc(), doc);
  }

  /** OpenSearch refuses a key that occurs twice even in an object that it does not index. */
  static void assertParses(JsonValue container) throws IOException {
    try (XContentParser parser =
        parserOf(container.bytes, container.start, container.end - container.start)) {
      parser.nextToken();
      parser.skipChildren();
    }
  }

  static byte[] openingOf(String key) throws IOException {
    String member =
        JsonXContent.contentBuilder().startObject().field(key, 0).endObject().toString();
    return member.substring(0, member.length() - "0}".length()).getBytes(UTF_8);
  }

  private ParseContext contextOf(Write write, XContentParser parser) {
    return new ParseContext.InternalParseContext(
        rules.mappers.getIndexSettings(),
        rules.mappers.documentMapperParser(),
        mapper,
        write.toParse(rules.indexName()),
        parser);
  }

  private static XContentParser parserOf(byte[] json, int from, int length) throws IOException {
    return JsonXContent.jsonXContent.createParser(
        NamedXContentRegistry.EMPTY, LoggingDeprecationHandler.INSTANCE, json, from, length);
  }
}
