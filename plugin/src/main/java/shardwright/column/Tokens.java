package shardwright.column;

import org.apache.lucene.index.IndexWriter;

/**
 * The tokens of one field, document after document.
 *
 * <p>A token is one int: its term's number, and in the low bits its distance from the token before.
 * A distance that does not fit there follows as an int of its own.
 */
public final class Tokens {
  public static final int STEP_BITS = 3;
  public static final int LONG_STEP = (1 << STEP_BITS) - 1;

  /** The token, and its document and position once the field is inverted. */
  private static final int COST_PER_TOKEN = 10;

  /** Each document once, even one whose text gave no token. */
  public final DocList docs;

  /** Where each document begins in the stream. */
  public final IntList docStarts;

  public final IntList stream;

  /** For each token, its start and end in the text. Null if the field keeps none. */
  public final IntList offsets;

  private final IntList offsetStarts;
  private final String field;
  private int doc = -1;
  private long position;
  private int pendingStep;
  private int offsetBase;
  private int lastStartOffset;

  Tokens(String field, boolean hasOffsets, Memory memory) {
    this.field = field;
    docs = new DocList(memory);
    docStarts = new IntList(memory);
    stream = new IntList(memory, COST_PER_TOKEN);
    offsets = hasOffsets ? new IntList(memory, 2 * Integer.BYTES) : null;
    offsetStarts = hasOffsets ? new IntList(memory) : null;
  }

  void startValue(int valueDoc) {
    if (valueDoc == doc) return;
    doc = valueDoc;
    docs.add(doc);
    docStarts.add(stream.size());
    if (offsets != null) offsetStarts.add(offsets.size());
    position = -1;
    pendingStep = 0;
    offsetBase = 0;
    lastStartOffset = 0;
  }

  /** Adds a token at the position after the last. */
  public void add(int term) {
    append(term, pendingStep + 1);
  }

  /** Adds a token with any increment. One of zero stacks it on the token before. */
  public void add(int term, int increment) {
    // The norm counts stacked tokens by their distance of zero, which a gap would hide.
    if (increment < 0 || increment == 0 && (pendingStep > 0 || position < 0)) throw oddPositions();
    append(term, pendingStep + increment);
  }

  private void append(int term, int step) {
    pendingStep = 0;
    position += Integer.toUnsignedLong(step);
    stream.add(term << STEP_BITS | Math.min(step, LONG_STEP));
    if (step >= LONG_STEP) stream.add(step);
  }

  /** Gives the offsets of the token that was added last, within its value. */
  public void addOffsets(int start, int end) {
    int first = offsetBase + start;
    if (first < lastStartOffset || offsetBase + end < first) {
      throw Detour.toEngine(field, "has offsets that go backwards");
    }
    lastStartOffset = first;
    if (offsets == null) return;
    offsets.add(first);
    offsets.add(offsetBase + end);
  }

  /** Leaves positions empty, as a stop word or the gap between two values does. */
  public void skip(int positions) {
    pendingStep += positions;
    if ((positions | pendingStep) < 0) throw oddPositions();
  }

  /** Call it after each value, with the positions and characters that lie before the next. */
  public void endValue(int positions, int characters) {
    if (position > IndexWriter.MAX_POSITION) throw oddPositions();
    skip(positions);
    offsetBase += characters;
  }

  private Detour oddPositions() {
    return Detour.toEngine(field, "has unusual token positions");
  }

  void dropFrom(int firstDoc) {
    int kept = docs.dropFrom(firstDoc);
    doc = -1;
    if (kept == docStarts.size()) return;
    stream.truncate(docStarts.get(kept));
    docStarts.truncate(kept);
    if (offsets == null) return;
    offsets.truncate(offsetStarts.get(kept));
    offsetStarts.truncate(kept);
  }
}
