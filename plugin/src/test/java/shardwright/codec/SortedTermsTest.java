package shardwright.codec;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.TreeSet;
import org.apache.lucene.util.BytesRef;
import org.junit.jupiter.api.Test;
import shardwright.column.Memory;
import shardwright.column.TermDictionary;

class SortedTermsTest {
  @Test
  void givesEachTermOneNumberAndItsPlaceInLucenesOrder() {
    Random random = new Random(1);
    for (int round = 0; round < 300; round++) {
      List<BytesRef> terms = new ArrayList<>();
      int shared = random.nextInt(20);
      for (int left = random.nextInt(round % 30 == 0 ? 30_000 : 300); left > 0; left--) {
        // Few different bytes, with zero and the sign bit among them, make many ties.
        byte[] term = new byte[random.nextInt(shared + 12)];
        for (int at = shared; at < term.length; at++) term[at] = (byte) (random.nextInt(3) * 0x7F);
        terms.add(new BytesRef(term));
      }
      assertEquals(new TreeSet<>(terms).size(), assertSorted(terms, false).size());
    }
  }

  @Test
  void joinsTermsThatRepeatAfterTheDictionaryHasStoppedLooking() {
    List<BytesRef> terms = new ArrayList<>();
    for (int number = 0; number < 50_000; number++)
      terms.add(new BytesRef("term " + number % 40_000));
    assertTrue(assertSorted(terms, true).size() > 40_000);
  }

  private static TermDictionary assertSorted(List<BytesRef> terms, boolean mayRepeat) {
    TermDictionary dictionary = new TermDictionary(new Memory(), mayRepeat);
    int[] numbers =
        terms.stream()
            .mapToInt(term -> dictionary.add(term.bytes, term.offset, term.length))
            .toArray();
    SortedTerms sorted = new SortedTerms(dictionary.terms);
    List<BytesRef> inOrder = new ArrayList<>();
    while (inOrder.size() < sorted.size())
      inOrder.add(sorted.byRank.get(inOrder.size(), new BytesRef()));
    assertEquals(new ArrayList<>(new TreeSet<>(terms)), inOrder);
    for (int at = 0; at < numbers.length; at++)
      assertEquals(terms.get(at), inOrder.get(sorted.ranks[numbers[at]]));
    return dictionary;
  }
}
