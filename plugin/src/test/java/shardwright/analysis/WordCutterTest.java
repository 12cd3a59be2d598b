package shardwright.analysis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.io.StringReader;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.apache.lucene.analysis.standard.StandardTokenizer;
import org.apache.lucene.analysis.tokenattributes.CharTermAttribute;
import org.junit.jupiter.api.Test;

class WordCutterTest {
  private final StandardTokenizer lucene = new StandardTokenizer();
  private final WordCutter cutter = new WordCutter();

  @Test
  void cutsEveryShortTextOfEachKindOfCharacterAsLuceneDoes() throws IOException {
    String kinds = "aZ7_:,;.'\" -";
    for (int number = 0; number < Math.pow(kinds.length(), 5); number++) {
      StringBuilder text = new StringBuilder();
      for (int rest = number; text.length() < 5; rest /= kinds.length())
        text.append(kinds.charAt(rest % kinds.length()));
      assertCutAlike(text.toString());
    }
  }

  @Test
  void knowsEveryAsciiCharacter() throws IOException {
    for (char next = 0; next < 128; next++) {
      for (String around : List.of("a", "7", "_", " "))
        assertCutAlike(around + next + around + " " + next);
    }
  }

  @Test
  void cutsRandomTextOfAnyScriptAsLuceneDoes() throws IOException {
    int[] tricky =
        "ab7_:,.'\" \n#*\u00e9\u05d0\u30a2\u4e2d\u0e01\u0301\u200d\ufe0f\u20e3\u00ad\u202f\u2019\ud83d\ude00\ud83c\udde9\ud83c\udffd"
            .codePoints()
            .toArray();
    Random random = new Random(1);
    for (int round = 0; round < 100_000; round++) {
      StringBuilder text = new StringBuilder();
      for (int left = random.nextInt(round % 100 == 0 ? 900 : 14); left > 0; left--) {
        int code =
            random.nextInt(10) == 0
                ? random.nextInt(0xD800)
                : tricky[random.nextInt(tricky.length)];
        text.appendCodePoint(left % 40 == 0 ? ' ' : code);
      }
      assertCutAlike(text.toString());
    }
  }

  @Test
  void leavesAWordThatLuceneMightCutInTwo() throws IOException {
    assertCutAlike("a " + "b".repeat(248) + ".c.");
    for (String word : List.of("b".repeat(251), "_".repeat(300) + "b", "\u00e9".repeat(200))) {
      byte[] text = word.getBytes(UTF_8);
      assertFalse(cutter.cutAsStandard(text, 0, text.length));
    }
  }

  private void assertCutAlike(String text) throws IOException {
    // With neighbours that must not be looked at.
    byte[] bytes = ("a" + text + "7").getBytes(UTF_8);
    assertTrue(cutter.cutAsStandard(bytes, 1, bytes.length - 1), text);
    List<String> tokens = new ArrayList<>();
    for (int at = 0; at < cutter.size; at += 2) {
      int start = cutter.bounds[at];
      int end = cutter.bounds[at + 1];
      String word = new String(bytes, start, Math.max(end, ~end) - start, UTF_8);
      tokens.addAll(end >= 0 ? List.of(word) : tokensOf(word));
    }
    assertEquals(tokensOf(text), tokens, text);
  }

  private List<String> tokensOf(String text) throws IOException {
    List<String> tokens = new ArrayList<>();
    lucene.setReader(new StringReader(text));
    lucene.reset();
    while (lucene.incrementToken())
      tokens.add(lucene.getAttribute(CharTermAttribute.class).toString());
    lucene.close();
    return tokens;
  }
}
