package shardwright.analysis;

import java.io.IOException;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.analysis.TokenStream;
import org.apache.lucene.analysis.tokenattributes.OffsetAttribute;
import org.apache.lucene.analysis.tokenattributes.PayloadAttribute;
import org.apache.lucene.analysis.tokenattributes.PositionIncrementAttribute;
import org.apache.lucene.analysis.tokenattributes.TermFrequencyAttribute;
import org.apache.lucene.analysis.tokenattributes.TermToBytesRefAttribute;
import shardwright.column.Detour;
import shardwright.column.FieldColumn;
import shardwright.column.Tokens;

/** Adds the tokens of any Lucene stream to a column. */
public final class TokenStreams {
  private TokenStreams() {}

  /** Closes the stream. The analyzer gives the gap after the value, and is null for a keyword. */
  public static void add(FieldColumn column, int doc, TokenStream value, Analyzer analyzer)
      throws IOException {
    Tokens tokens = column.tokens;
    column.startText(doc);
    try (TokenStream stream = value) {
      stream.reset();
      TermToBytesRefAttribute term = stream.getAttribute(TermToBytesRefAttribute.class);
      PositionIncrementAttribute increment = stream.addAttribute(PositionIncrementAttribute.class);
      OffsetAttribute offsets = stream.addAttribute(OffsetAttribute.class);
      TermFrequencyAttribute frequency = stream.addAttribute(TermFrequencyAttribute.class);
      PayloadAttribute payload = stream.getAttribute(PayloadAttribute.class);
      // Lucene checks positions and offsets even where it keeps neither.
      int lastStart = -1;
      while (stream.incrementToken()) {
        if (frequency.getTermFrequency() != 1)
          throw Detour.toEngine(column.name, "sets its own term frequencies");
        if (payload != null && payload.getPayload() != null)
          throw Detour.toEngine(column.name, "has payloads");
        if (offsets.startOffset() < lastStart
            || lastStart < 0 && increment.getPositionIncrement() == 0) {
          throw Detour.toEngine(column.name, "has tokens out of order");
        }
        lastStart = offsets.startOffset();
        column.addToken(doc, column.term(term.getBytesRef()), increment.getPositionIncrement());
        if (tokens != null) tokens.addOffsets(lastStart, offsets.endOffset());
      }
      stream.end();
      if (tokens == null) return;
      tokens.endValue(increment.getPositionIncrement(), offsets.endOffset());
      if (analyzer != null)
        tokens.endValue(
            analyzer.getPositionIncrementGap(column.name), analyzer.getOffsetGap(column.name));
    }
  }
}
