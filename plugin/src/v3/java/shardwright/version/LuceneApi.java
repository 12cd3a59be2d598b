package shardwright.version;

import java.util.HashMap;
import org.apache.lucene.index.DocValuesSkipIndexType;
import org.apache.lucene.index.FieldInfo;
import org.apache.lucene.index.IndexableFieldType;
import org.apache.lucene.index.VectorEncoding;
import org.apache.lucene.index.VectorSimilarityFunction;
import shardwright.column.FieldShape;

/** Lucene 10 can keep a skip index beside doc values. */
public final class LuceneApi {
  private LuceneApi() {}

  public static boolean hasSkipIndex(IndexableFieldType type) {
    return type.docValuesSkipIndexType() != DocValuesSkipIndexType.NONE;
  }

  public static boolean hasSkipIndex(FieldInfo field) {
    return field.docValuesSkipIndexType() != DocValuesSkipIndexType.NONE;
  }

  public static FieldInfo fieldInfo(String name, int number, FieldShape shape) {
    DocValuesSkipIndexType skipIndex =
        shape.hasSkipIndex ? DocValuesSkipIndexType.RANGE : DocValuesSkipIndexType.NONE;
    return new FieldInfo(
        name,
        number,
        false,
        shape.omitsNorms,
        false,
        shape.postings,
        shape.docValues,
        skipIndex,
        -1,
        new HashMap<>(),
        shape.pointDimensions,
        shape.pointIndexDimensions,
        shape.bytesPerDimension,
        0,
        VectorEncoding.FLOAT32,
        VectorSimilarityFunction.EUCLIDEAN,
        false,
        false);
  }
}
