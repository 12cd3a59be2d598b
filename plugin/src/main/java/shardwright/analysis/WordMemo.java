package shardwright.analysis;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.analysis.TokenStream;
import org.apache.lucene.analysis.tokenattributes.PositionIncrementAttribute;
import org.apache.lucene.analysis.tokenattributes.TermToBytesRefAttribute;
import shardwright.column.FieldColumn;
import shardwright.column.IntList;
import shardwright.column.Memory;
import shardwright.column.TermDictionary;

/** Remembers the tokens that an analyzer makes of each word. */
final class WordMemo {
  private static final int UNKNOWN = -1;
  private static final int STOP_WORD = -2;
  private static final int FIRST_LIST = -3;
  private static final int WORDS_TO_JUDGE = 100_000;

  private final Analyzer analyzer;
  private final FieldColumn column;
  private final TermDictionary words;

  /** By word: its one term, one of the marks above, or where its list starts, counted downwards. */
  private final IntList outcomes;

  /** A term and an increment for each token, then -1 and the positions that follow the last. */
  private final IntList lists;

  private final IntList found;
  private long lookups;

  WordMemo(Analyzer analyzer, FieldColumn column, Memory memory) {
    this.analyzer = analyzer;
    this.column = column;
    words = new TermDictionary(memory, false);
    outcomes = new IntList(memory);
    lists = new IntList(memory);
    found = new IntList(memory);
  }

  /** A new word costs several times what it would in running text. */
  boolean isWorthIt() {
    return words.size() < WORDS_TO_JUDGE || words.size() * 4L < lookups;
  }

  void add(int doc, byte[] text, int from, int length) throws IOException {
    lookups++;
    int word = words.add(text, from, length);
    if (word == outcomes.size()) outcomes.add(UNKNOWN);
    int outcome = outcomes.get(word);
    if (outcome == UNKNOWN)
      outcome = outcomes.items()[word] = analyze(new String(text, from, length, UTF_8));
    if (outcome >= 0) column.addToken(doc, outcome);
    else if (outcome != STOP_WORD) addList(doc, FIRST_LIST - outcome);
    else if (column.tokens != null) column.tokens.skip(1);
  }

  private void addList(int doc, int start) {
    int at = start;
    for (; lists.get(at) >= 0; at += 2) column.addToken(doc, lists.get(at), lists.get(at + 1));
    if (column.tokens != null) column.tokens.skip(lists.get(at + 1));
  }

  private int analyze(String word) throws IOException {
    found.truncate(0);
    int after;
    try (TokenStream stream = analyzer.tokenStream(column.name, word)) {
      TermToBytesRefAttribute term = stream.getAttribute(TermToBytesRefAttribute.class);
      PositionIncrementAttribute increment = stream.addAttribute(PositionIncrementAttribute.class);
      stream.reset();
      while (stream.incrementToken()) {
        found.add(column.term(term.getBytesRef()));
        found.add(increment.getPositionIncrement());
      }
      stream.end();
      after = increment.getPositionIncrement();
    }
    if (found.size() == 2 && found.get(1) == 1 && after == 0) return found.get(0);
    if (found.size() == 0 && after == 1) return STOP_WORD;
    int start = lists.size();
    for (int at = 0; at < found.size(); at++) lists.add(found.get(at));
    lists.add(-1);
    lists.add(after);
    return FIRST_LIST - start;
  }
}
