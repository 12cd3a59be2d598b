package shardwright.analysis;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.io.IOException;
import org.apache.lucene.analysis.cjk.CJKAnalyzer;
import org.apache.lucene.analysis.core.KeywordAnalyzer;
import org.apache.lucene.analysis.core.WhitespaceAnalyzer;
import org.apache.lucene.analysis.en.EnglishAnalyzer;
import org.apache.lucene.analysis.fa.PersianAnalyzer;
import org.apache.lucene.analysis.standard.StandardAnalyzer;
import org.junit.jupiter.api.Test;

class WordwiseTest {
  @Test
  void findsTheFastestWayThatIsSafe() throws IOException {
    assertEquals(Wordwise.LOWERCASE, Wordwise.of(new StandardAnalyzer()));
    assertEquals(
        Wordwise.STANDARD,
        Wordwise.of(new StandardAnalyzer(EnglishAnalyzer.ENGLISH_STOP_WORDS_SET)));
    assertEquals(Wordwise.STANDARD, Wordwise.of(new EnglishAnalyzer()));
    assertEquals(Wordwise.SPACES, Wordwise.of(new WhitespaceAnalyzer()));
  }

  @Test
  void leavesAnAnalyzerThatLooksBeyondOneWord() throws IOException {
    StandardAnalyzer cutsShort = new StandardAnalyzer();
    cutsShort.setMaxTokenLength(5);
    assertEquals(Wordwise.NO, Wordwise.of(cutsShort));
    assertEquals(Wordwise.NO, Wordwise.of(new KeywordAnalyzer()));
    assertEquals(Wordwise.NO, Wordwise.of(new CJKAnalyzer()));
    assertEquals(Wordwise.NO, Wordwise.of(new PersianAnalyzer()));
  }
}
