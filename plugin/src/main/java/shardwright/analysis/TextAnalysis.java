package shardwright.analysis;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.util.ArrayUtil;
import org.apache.lucene.util.BytesRef;
import shardwright.column.Bytes;
import shardwright.column.FieldColumn;
import shardwright.column.Memory;
import shardwright.column.Tokens;

/** Adds the values of one text field to its column, by the fastest way that its analyzer allows. */
public final class TextAnalysis {
  private final FieldColumn column;
  private final Analyzer analyzer;
  private final Wordwise wordwise;
  private final int gap;
  private final WordMemo memo;
  private final Scratch scratch;

  /** Room to work in, which all fields of a segment share. */
  public static final class Scratch {
    private final WordCutter cutter = new WordCutter();
    private byte[] lowercased = new byte[0];
  }

  public TextAnalysis(FieldColumn column, Analyzer analyzer, Memory memory, Scratch scratch)
      throws IOException {
    this.column = column;
    this.analyzer = analyzer;
    this.scratch = scratch;
    boolean keepsOffsets = column.tokens != null && column.tokens.offsets != null;
    wordwise = keepsOffsets ? Wordwise.NO : Wordwise.of(analyzer);
    gap = analyzer.getPositionIncrementGap(column.name);
    memo = wordwise == Wordwise.NO ? null : new WordMemo(analyzer, column, memory);
  }

  /** The text's array must go on for eight bytes after it. */
  public void add(int doc, BytesRef text) throws IOException {
    if (wordwise != Wordwise.NO
        && addByWord(doc, text.bytes, text.offset, text.offset + text.length)) return;
    String value = new String(text.bytes, text.offset, text.length, UTF_8);
    TokenStreams.add(column, doc, analyzer.tokenStream(column.name, value), analyzer);
  }

  private boolean addByWord(int doc, byte[] text, int from, int to) throws IOException {
    WordCutter cutter = scratch.cutter;
    boolean tokensAreTerms = wordwise == Wordwise.LOWERCASE;
    if (tokensAreTerms) {
      text = lowercase(text, from, to);
      to -= from;
      from = 0;
    } else if (!memo.isWorthIt()) return false;
    if (!(wordwise == Wordwise.SPACES
        ? cutter.cutAtSpaces(text, from, to)
        : cutter.cutAsStandard(text, from, to))) return false;

    Tokens tokens = column.tokens;
    column.startText(doc);
    int[] bounds = cutter.bounds;
    for (int at = 0, size = cutter.size; at < size; at += 2) {
      int start = bounds[at];
      int end = bounds[at + 1];
      if (tokensAreTerms && end >= 0)
        column.addToken(doc, column.dictionary.add(text, start, end - start));
      else memo.add(doc, text, start, Math.max(end, ~end) - start);
    }
    if (tokens != null) tokens.endValue(gap, 0);
    return true;
  }

  /** Only the ASCII letters, eight bytes at a time. */
  private byte[] lowercase(byte[] text, int from, int to) {
    byte[] target = scratch.lowercased = ArrayUtil.grow(scratch.lowercased, to - from + Long.BYTES);
    for (int at = from; at < to; at += Long.BYTES) {
      long word = Bytes.getLong(text, at);
      long ascii = word & ~Bytes.HIGH_BITS;
      long fromA = ascii + Bytes.ONES * (0x80 - 'A');
      long pastZ = ascii + Bytes.ONES * (0x7F - 'Z');
      Bytes.putLong(target, at - from, word | (fromA & ~pastZ & ~word & Bytes.HIGH_BITS) >>> 2);
    }
    return target;
  }
}
