package shardwright.column;

import java.util.Objects;
import org.apache.lucene.index.DocValuesType;
import org.apache.lucene.index.IndexOptions;
import org.apache.lucene.index.IndexableFieldType;
import shardwright.version.LuceneApi;

/** Which structures a field has. Lucene demands the same of every document that has the field. */
public final class FieldShape {
  public IndexOptions postings = IndexOptions.NONE;
  public boolean omitsNorms;
  public DocValuesType docValues = DocValuesType.NONE;
  public boolean hasSkipIndex;
  public int pointDimensions;
  public int pointIndexDimensions;
  public int bytesPerDimension;

  /** Takes in one of the Lucene fields that a document has under this name. */
  public void include(String name, IndexableFieldType type) {
    if (type.storeTermVectors()) throw Detour.toEngine(name, "has term vectors");
    if (type.vectorDimension() != 0) throw Detour.toEngine(name, "holds vectors");
    if (type.getAttributes() != null && !type.getAttributes().isEmpty()) {
      throw Detour.toEngine(name, "has a format of its own");
    }
    boolean disagrees = false;
    if (type.indexOptions() != IndexOptions.NONE) {
      disagrees =
          hasPostings() && (postings != type.indexOptions() || omitsNorms != type.omitNorms());
      postings = type.indexOptions();
      omitsNorms = type.omitNorms();
    }
    if (type.docValuesType() != DocValuesType.NONE) {
      boolean skips = LuceneApi.hasSkipIndex(type);
      disagrees |=
          docValues != DocValuesType.NONE
              && (docValues != type.docValuesType() || hasSkipIndex != skips);
      docValues = type.docValuesType();
      hasSkipIndex = skips;
    }
    if (type.pointDimensionCount() != 0) {
      disagrees |=
          pointDimensions != 0
              && (pointDimensions != type.pointDimensionCount()
                  || pointIndexDimensions != type.pointIndexDimensionCount()
                  || bytesPerDimension != type.pointNumBytes());
      pointDimensions = type.pointDimensionCount();
      pointIndexDimensions = type.pointIndexDimensionCount();
      bytesPerDimension = type.pointNumBytes();
    }
    if (disagrees) throw varies(name);
  }

  static Detour varies(String name) {
    return Detour.toEngine(name, "is indexed in more than one way");
  }

  public boolean hasPostings() {
    return postings != IndexOptions.NONE;
  }

  public boolean hasNorms() {
    return hasPostings() && !omitsNorms;
  }

  public boolean keeps(IndexOptions detail) {
    return postings.compareTo(detail) >= 0;
  }

  public int pointBytes() {
    return pointDimensions * bytesPerDimension;
  }

  @Override
  public boolean equals(Object other) {
    if (!(other instanceof FieldShape)) return false;
    FieldShape that = (FieldShape) other;
    return postings == that.postings
        && omitsNorms == that.omitsNorms
        && docValues == that.docValues
        && hasSkipIndex == that.hasSkipIndex
        && pointDimensions == that.pointDimensions
        && pointIndexDimensions == that.pointIndexDimensions
        && bytesPerDimension == that.bytesPerDimension;
  }

  @Override
  public int hashCode() {
    return Objects.hash(postings, docValues, pointDimensions);
  }
}
