package shardwright.mapping;

import java.io.IOException;
import java.util.Map;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.analysis.TokenStream;
import org.apache.lucene.analysis.tokenattributes.CharTermAttribute;
import org.apache.lucene.document.StoredValue;
import org.apache.lucene.util.BytesRef;
import org.opensearch.common.lucene.Lucene;
import org.opensearch.index.mapper.MappedFieldType;
import shardwright.column.Columns;
import shardwright.column.Detour;
import shardwright.column.FieldColumn;
import shardwright.column.IntList;
import shardwright.column.TermDictionary;
import shardwright.json.JsonValue;

final class KeywordShortcut implements Shortcut {
  private static final int UNKNOWN = -1;

  private final LazyColumn lazy;
  private final Columns columns;
  private final boolean isStored;
  private final boolean hasTerms;
  private final int longest;
  private final Analyzer normalizer;

  /** The values that the normalizer has seen, and the term that it made of each. */
  private final TermDictionary originals;

  private final IntList normalized;

  KeywordShortcut(
      MappedFieldType field, LazyColumn lazy, Columns columns, Map<String, Object> parameters) {
    this.lazy = lazy;
    this.columns = columns;
    isStored = field.isStored();
    hasTerms = field.isSearchable() || field.hasDocValues();
    longest = ((Number) parameters.getOrDefault("ignore_above", Integer.MAX_VALUE)).intValue();
    normalizer = field.indexAnalyzer() == Lucene.KEYWORD_ANALYZER ? null : field.indexAnalyzer();
    originals = normalizer == null ? null : new TermDictionary(columns.memory, true);
    normalized = normalizer == null ? null : new IntList(columns.memory);
  }

  @Override
  public Outcome add(JsonValue value, Write write, int doc) throws IOException {
    BytesRef text = value.text();
    if (text == null || normalizer != null && !hasTerms) return Outcome.NOT_PLAIN;
    if (text.length > longest && utf16Length(text) > longest) return Outcome.SKIPPED;
    FieldColumn column = lazy.get();
    if (hasTerms) {
      int term = normalizer == null ? column.term(text) : normalize(text, column);
      column.addKeyword(doc, term);
      if (isStored) text = column.dictionary.terms.get(term, new BytesRef());
    }
    if (isStored) columns.stored.add(doc, column, new StoredValue(BytesRef.deepCopyOf(text)));
    return Outcome.ADDED;
  }

  private static int utf16Length(BytesRef text) {
    int length = 0;
    for (int at = text.offset; at < text.offset + text.length; at++) {
      int lead = text.bytes[at] & 0xFF;
      length += lead >= 0xF0 ? 2 : lead >> 6 == 2 ? 0 : 1;
    }
    return length;
  }

  private int normalize(BytesRef text, FieldColumn column) throws IOException {
    int original = originals.add(text.bytes, text.offset, text.length);
    if (original == normalized.size()) normalized.add(UNKNOWN);
    if (normalized.get(original) != UNKNOWN) return normalized.get(original);
    try (TokenStream stream = normalizer.tokenStream(column.name, text.utf8ToString())) {
      CharTermAttribute token = stream.addAttribute(CharTermAttribute.class);
      stream.reset();
      BytesRef term = stream.incrementToken() ? new BytesRef(token) : null;
      if (term == null || stream.incrementToken())
        throw Detour.toMapper(column.name, "has a value that its normalizer does not take");
      stream.end();
      return normalized.items()[original] = column.term(term);
    }
  }
}
