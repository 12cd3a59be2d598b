package shardwright.version;

import java.util.HashMap;
import org.apache.lucene.index.FieldInfo;
import org.apache.lucene.index.IndexableFieldType;
import org.apache.lucene.index.VectorEncoding;
import org.apache.lucene.index.VectorSimilarityFunction;
import shardwright.column.FieldShape;

/** Lucene 9 has no skip index for doc values. */
public final class LuceneApi {
  private LuceneApi() {}

  public static boolean hasSkipIndex(IndexableFieldType type) {
    return false;
  }

  public static boolean hasSkipIndex(FieldInfo field) {
    return false;
  }

  public static FieldInfo fieldInfo(String name, int number, FieldShape shape) {
    return new FieldInfo(
        name,
        number,
        false,
        shape.omitsNorms,
        false,
        shape.postings,
        shape.docValues,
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
