package shardwright.codec;

import org.apache.lucene.codecs.PointsReader;
import org.apache.lucene.index.PointValues;
import shardwright.column.FieldColumn;

/** One field's points, with as much of Lucene's interface as a points writer uses. */
final class ColumnPoints extends PointsReader {
  private final FieldColumn column;

  ColumnPoints(FieldColumn column) {
    this.column = column;
  }

  @Override
  public PointValues getValues(String field) {
    MovablePoints points = MovablePoints.of(column);
    return new PointValues() {
      @Override
      public PointTree getPointTree() {
        return points;
      }

      @Override
      public int getNumDimensions() {
        return column.shape.pointDimensions;
      }

      @Override
      public int getNumIndexDimensions() {
        return column.shape.pointIndexDimensions;
      }

      @Override
      public int getBytesPerDimension() {
        return column.shape.bytesPerDimension;
      }

      @Override
      public long size() {
        return points.size();
      }

      @Override
      public byte[] getMinPackedValue() {
        throw new UnsupportedOperationException();
      }

      @Override
      public byte[] getMaxPackedValue() {
        throw new UnsupportedOperationException();
      }

      @Override
      public int getDocCount() {
        throw new UnsupportedOperationException();
      }
    };
  }

  @Override
  public void checkIntegrity() {}

  @Override
  public void close() {}
}
