package shardwright.column;

import org.apache.lucene.index.DocValuesType;
import org.apache.lucene.index.FieldInfo;
import org.apache.lucene.index.IndexOptions;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.util.BytesRef;
import shardwright.version.LuceneApi;

/** All that one segment holds of one field. A list is null if the field lacks that structure. */
public final class FieldColumn {
  public final String name;
  public final FieldShape shape;
  public final FieldInfo info;

  /** Postings and doc values share it, so that their terms are sorted once. */
  public final TermDictionary dictionary;

  /** Postings that only say which documents have a term. */
  public final TermValues matches;

  /** Postings with frequencies, positions or norms. */
  public final Tokens tokens;

  public final TermValues termValues;
  public final LongValues numberValues;
  public final BytesValues binaryValues;

  /** Points of up to eight bytes, in the high bytes of a long. */
  public final LongValues narrowPoints;

  public final BytesValues widePoints;

  boolean hasStoredValues;

  /** A text that gives no token still makes its field a part of the segment. */
  private int firstDocWithText = Integer.MAX_VALUE;

  FieldColumn(String name, int number, FieldShape shape, Memory memory) {
    this.name = name;
    this.shape = shape;
    info = LuceneApi.fieldInfo(name, number, shape);
    boolean onlyMatches = shape.postings == IndexOptions.DOCS && shape.omitsNorms;
    boolean hasOffsets = shape.keeps(IndexOptions.DOCS_AND_FREQS_AND_POSITIONS_AND_OFFSETS);
    matches = onlyMatches ? new TermValues(memory) : null;
    tokens = shape.hasPostings() && !onlyMatches ? new Tokens(name, hasOffsets, memory) : null;
    termValues =
        has(DocValuesType.SORTED) || has(DocValuesType.SORTED_SET) ? new TermValues(memory) : null;
    dictionary =
        shape.hasPostings() || termValues != null
            ? new TermDictionary(memory, tokens == null)
            : null;
    numberValues =
        has(DocValuesType.NUMERIC) || has(DocValuesType.SORTED_NUMERIC)
            ? new LongValues(memory)
            : null;
    binaryValues = has(DocValuesType.BINARY) ? new BytesValues(memory) : null;
    int pointBytes = shape.pointBytes();
    narrowPoints = pointBytes > 0 && pointBytes <= Long.BYTES ? new LongValues(memory) : null;
    widePoints = pointBytes > Long.BYTES ? new BytesValues(memory) : null;
  }

  private boolean has(DocValuesType type) {
    return shape.docValues == type;
  }

  /** Returns the term's number. */
  public int term(byte[] bytes, int from, int length) {
    if (length > IndexWriter.MAX_TERM_LENGTH)
      throw Detour.toEngine(name, "has a term that is too long");
    return dictionary.add(bytes, from, length);
  }

  public int term(BytesRef term) {
    return term(term.bytes, term.offset, term.length);
  }

  /** Call it before the tokens of each value. */
  public void startText(int doc) {
    firstDocWithText = Math.min(firstDocWithText, doc);
    if (tokens != null) tokens.startValue(doc);
  }

  /** Adds a token at the position after the last. */
  public void addToken(int doc, int term) {
    if (tokens != null) tokens.add(term);
    else matches.add(doc, term);
  }

  public void addToken(int doc, int term, int increment) {
    if (tokens != null) tokens.add(term, increment);
    else matches.add(doc, term);
  }

  /** Adds a keyword to the postings and the doc values, whichever the field has. */
  public void addKeyword(int doc, int term) {
    if (matches != null) matches.add(doc, term);
    if (termValues != null) termValues.add(doc, term);
  }

  /** Adds a signed number to the doc values and the points, whichever the field has. */
  public void addNumber(int doc, long value) {
    if (numberValues != null) numberValues.add(doc, value);
    if (narrowPoints == null) return;
    narrowPoints.add(
        doc, value << (Long.SIZE - shape.bytesPerDimension * Byte.SIZE) ^ Long.MIN_VALUE);
  }

  public void addPoint(int doc, byte[] bytes, int from) {
    int length = shape.pointBytes();
    if (widePoints != null) widePoints.add(doc, bytes, from, length);
    else narrowPoints.add(doc, Long.reverseBytes(Bytes.word(bytes, from, length)));
  }

  /** Lucene refuses a document with two values where the doc values hold one. */
  public void assertRoomForValue(int doc) {
    if (has(DocValuesType.SORTED_SET) || has(DocValuesType.SORTED_NUMERIC)) return;
    DocList docs =
        termValues != null
            ? termValues.docs
            : numberValues != null ? numberValues.docs : binaryValues.docs;
    if (docs.last() == doc) throw Detour.toMapper(name, "has several values");
  }

  public boolean hasTerms() {
    return matches != null && matches.docs.size() > 0 || tokens != null && tokens.stream.size() > 0;
  }

  /** True if only records that were taken back had the field. */
  boolean isEmpty() {
    return !hasStoredValues
        && firstDocWithText == Integer.MAX_VALUE
        && !hasTerms()
        && (termValues == null || termValues.docs.size() == 0)
        && (numberValues == null || numberValues.docs.size() == 0)
        && (binaryValues == null || binaryValues.docs.size() == 0)
        && (narrowPoints == null || narrowPoints.docs.size() == 0)
        && (widePoints == null || widePoints.docs.size() == 0);
  }

  void dropFrom(int doc) {
    if (firstDocWithText >= doc) firstDocWithText = Integer.MAX_VALUE;
    if (matches != null) matches.dropFrom(doc);
    if (tokens != null) tokens.dropFrom(doc);
    if (termValues != null) termValues.dropFrom(doc);
    if (numberValues != null) numberValues.dropFrom(doc);
    if (binaryValues != null) binaryValues.dropFrom(doc);
    if (narrowPoints != null) narrowPoints.dropFrom(doc);
    if (widePoints != null) widePoints.dropFrom(doc);
  }
}
