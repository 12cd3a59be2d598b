package shardwright.analysis;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.analysis.LowerCaseFilter;
import org.apache.lucene.analysis.TokenFilter;
import org.apache.lucene.analysis.TokenStream;
import org.apache.lucene.analysis.standard.StandardAnalyzer;
import org.apache.lucene.analysis.standard.StandardTokenizer;
import org.opensearch.index.analysis.CustomAnalyzer;
import org.opensearch.index.analysis.NamedAnalyzer;

/** Whether an analyzer treats each word by itself, judged by the parts that it is made of. */
enum Wordwise {
  /** The standard tokenizer, and lowercasing alone. */
  LOWERCASE,
  /** The standard tokenizer, and filters that look at one token at a time. */
  STANDARD,
  /** Such filters after another tokenizer that cuts at every space. */
  SPACES,
  NO;

  private static final String LUCENE = "org\\.apache\\.lucene\\.analysis\\.(\\w+\\.)?";
  private static final Pattern TOKEN_BY_TOKEN =
      Pattern.compile(
          LUCENE
              + "(\\w*LowerCase|UpperCase|Stop|\\w+Stem|Snowball|\\w+Normalization|EnglishPossessive|ASCIIFolding|Elision"
              + "|SetKeywordMarker|StemmerOverride|DecimalDigit|Trim|Length|Apostrophe|CJKWidth|TruncateToken|ReverseString|Classic)Filter");
  private static final Pattern CUTS_AT_SPACES =
      Pattern.compile(LUCENE + "(Whitespace|Letter)Tokenizer");

  /** Lucene's own analyzers have no character filter, but for the Persian one. */
  private static final Pattern READS_TEXT_AS_IT_IS =
      Pattern.compile(
          LUCENE
              + "(?!Persian)\\w+Analyzer|org\\.opensearch\\.analysis\\.common\\.SnowballAnalyzer");

  static Wordwise of(Analyzer named) throws IOException {
    Analyzer analyzer = named;
    while (analyzer instanceof NamedAnalyzer) analyzer = ((NamedAnalyzer) analyzer).analyzer();
    boolean hasNoCharFilter =
        analyzer instanceof CustomAnalyzer
            ? ((CustomAnalyzer) analyzer).charFilters().length == 0
            : analyzer != null && isOneOf(READS_TEXT_AS_IT_IS, analyzer);
    if (!hasNoCharFilter) return NO;

    List<TokenStream> filters = new ArrayList<>();
    TokenStream source;
    try (TokenStream stream = analyzer.tokenStream("", "")) {
      for (source = stream; source instanceof TokenFilter; source = ((TokenFilter) source).unwrap())
        filters.add(source);
    }
    if (!filters.stream().allMatch(filter -> isOneOf(TOKEN_BY_TOKEN, filter))) return NO;
    if (!(source instanceof StandardTokenizer))
      return isOneOf(CUTS_AT_SPACES, source) ? SPACES : NO;
    if (((StandardTokenizer) source).getMaxTokenLength()
        < StandardAnalyzer.DEFAULT_MAX_TOKEN_LENGTH) return NO;
    boolean onlyLowercases =
        analyzer instanceof StandardAnalyzer
            ? ((StandardAnalyzer) analyzer).getStopwordSet().isEmpty()
            : filters.size() == 1 && filters.get(0) instanceof LowerCaseFilter;
    return onlyLowercases ? LOWERCASE : STANDARD;
  }

  private static boolean isOneOf(Pattern classes, Object part) {
    return classes.matcher(part.getClass().getName()).matches();
  }
}
