package shardwright.analysis;

import java.util.Arrays;

/**
 * Cuts UTF-8 text into words.
 *
 * <p>For ASCII, {@link #cutAsStandard} gives exactly the tokens of Lucene's standard tokenizer. No
 * token of that tokenizer holds a space, so text with any other character is given as a whole, from
 * the space before it to the space after, for Lucene to cut.
 */
final class WordCutter {
  /** Lucene cuts longer tokens at the end of its buffer, which holds 255 characters. */
  private static final int LONGEST_WORD = 250;

  private static final int LETTER = 1;
  private static final int DIGIT = 2;
  private static final int UNDERSCORE = 4;
  private static final int IN_WORD = LETTER | DIGIT | UNDERSCORE;
  private static final int JOINS = 3;
  private static final int NOT_ASCII = 32;
  private static final byte[] KINDS = new byte[256];

  static {
    Arrays.fill(KINDS, 'a', 'z' + 1, (byte) LETTER);
    Arrays.fill(KINDS, 'A', 'Z' + 1, (byte) LETTER);
    Arrays.fill(KINDS, '0', '9' + 1, (byte) DIGIT);
    Arrays.fill(KINDS, 0x80, 0x100, (byte) NOT_ASCII);
    KINDS['_'] = UNDERSCORE;
    // These stay inside a word if they have two letters, or two digits, around them.
    KINDS[':'] = LETTER << JOINS;
    KINDS[','] = KINDS[';'] = DIGIT << JOINS;
    KINDS['.'] = KINDS['\''] = (LETTER | DIGIT) << JOINS;
  }

  /** The start and end of each word. The end of one that is not a finished token is inverted. */
  int[] bounds = new int[256];

  /** How much of {@link #bounds} is in use. */
  int size;

  /** Returns false for text with a word that is too long to be sure of. */
  boolean cutAsStandard(byte[] text, int from, int to) {
    size = 0;
    for (int at = from; at < to; ) {
      int kind = KINDS[text[at] & 0xFF];
      if ((kind & (IN_WORD | NOT_ASCII)) == 0) {
        at++;
        continue;
      }
      int start = at;
      if (kind == NOT_ASCII) {
        while (start > from && !isSpace(text[start - 1])) start--;
        while (at < to && !isSpace(text[at])) at++;
        while (size > 0 && bounds[size - 2] >= start) size -= 2;
        add(start, ~at);
      } else {
        int seen = 0;
        do {
          for (seen |= kind, at++;
              at < to && ((kind = KINDS[text[at] & 0xFF]) & IN_WORD) != 0;
              at++) seen |= kind;
        } while (kind > IN_WORD
            && at + 1 < to
            && (kind >> JOINS & KINDS[text[at - 1]] & KINDS[text[at + 1] & 0xFF] & (LETTER | DIGIT))
                != 0);
        if (seen != UNDERSCORE) add(start, at);
      }
      if (at - start > LONGEST_WORD) return false;
    }
    return true;
  }

  /** For other tokenizers that never put a space in a token. */
  boolean cutAtSpaces(byte[] text, int from, int to) {
    size = 0;
    for (int at = from; at < to; at++) {
      int start = at;
      while (at < to && text[at] != ' ') at++;
      if (at - start > LONGEST_WORD) return false;
      if (at > start) add(start, ~at);
    }
    return true;
  }

  private static boolean isSpace(byte next) {
    return next == ' ' || next == '\n';
  }

  private void add(int start, int end) {
    if (size == bounds.length) bounds = Arrays.copyOf(bounds, size * 2);
    bounds[size++] = start;
    bounds[size++] = end;
  }
}
