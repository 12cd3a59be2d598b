package shardwright.segment;

import static org.apache.lucene.search.DocIdSetIterator.NO_MORE_DOCS;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.apache.lucene.index.BinaryDocValues;
import org.apache.lucene.index.CodecReader;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.DocValues;
import org.apache.lucene.index.DocValuesType;
import org.apache.lucene.index.FieldInfo;
import org.apache.lucene.index.IndexableField;
import org.apache.lucene.index.LeafReader;
import org.apache.lucene.index.NumericDocValues;
import org.apache.lucene.index.PointValues;
import org.apache.lucene.index.PostingsEnum;
import org.apache.lucene.index.SortedNumericDocValues;
import org.apache.lucene.index.SortedSetDocValues;
import org.apache.lucene.index.StoredFields;
import org.apache.lucene.index.Terms;
import org.apache.lucene.index.TermsEnum;
import org.apache.lucene.store.Directory;
import org.apache.lucene.util.BytesRef;
import shardwright.column.Bytes;
import shardwright.version.LuceneApi;

/** Reads an index of one segment back, and hashes each part of each field. */
final class SegmentDigest {
  private final LeafReader reader;
  private final Map<String, Map<String, Long>> digests = new HashMap<>();
  private long hash;

  private SegmentDigest(LeafReader reader) {
    this.reader = reader;
  }

  /** By field, then by the name of the part. */
  static Map<String, Map<String, Long>> of(Directory directory) throws IOException {
    try (DirectoryReader index = DirectoryReader.open(directory)) {
      SegmentDigest digest = new SegmentDigest(index.leaves().get(0).reader());
      for (FieldInfo field : digest.reader.getFieldInfos()) digest.readField(field);
      digest.readStoredFields();
      return digest.digests;
    }
  }

  private void readField(FieldInfo field) throws IOException {
    add(field.getIndexOptions().ordinal()).add(field.getDocValuesType().ordinal());
    add(field.getPointDimensionCount())
        .add(field.getPointIndexDimensionCount())
        .add(field.getPointNumBytes());
    add(
        Objects.hash(
            field.hasNorms(),
            field.hasPayloads(),
            LuceneApi.hasSkipIndex(field),
            field.attributes()));
    end(field.name, "settings");
    Terms terms = reader.terms(field.name);
    if (terms != null) readPostings(terms);
    end(field.name, "terms or postings");
    if (field.hasNorms()) {
      NumericDocValues norms = reader.getNormValues(field.name);
      while (norms.nextDoc() != NO_MORE_DOCS) add(norms.docID()).add(norms.longValue());
    }
    end(field.name, "norms");
    if (field.getDocValuesType() != DocValuesType.NONE) readDocValues(field);
    end(field.name, "doc values");
    PointValues points = reader.getPointValues(field.name);
    if (points != null) readPoints(points);
    end(field.name, "points");
  }

  private void readPostings(Terms terms) throws IOException {
    PostingsEnum postings = null;
    for (TermsEnum term = terms.iterator(); term.next() != null; ) {
      add(term.term());
      for (postings = term.postings(postings, PostingsEnum.OFFSETS);
          postings.nextDoc() != NO_MORE_DOCS; ) {
        add(postings.docID()).add(postings.freq());
        for (int left = terms.hasPositions() ? postings.freq() : 0; left > 0; left--) {
          add(postings.nextPosition()).add(postings.startOffset()).add(postings.endOffset());
        }
      }
    }
  }

  private void readDocValues(FieldInfo field) throws IOException {
    DocValuesType type = field.getDocValuesType();
    if (type == DocValuesType.BINARY) {
      BinaryDocValues values = reader.getBinaryDocValues(field.name);
      while (values.nextDoc() != NO_MORE_DOCS) add(values.docID()).add(values.binaryValue());
    } else if (type == DocValuesType.NUMERIC || type == DocValuesType.SORTED_NUMERIC) {
      SortedNumericDocValues values = DocValues.getSortedNumeric(reader, field.name);
      while (values.nextDoc() != NO_MORE_DOCS) {
        for (int left = values.docValueCount(); left > 0; left--)
          add(values.docID()).add(values.nextValue());
      }
    } else {
      SortedSetDocValues values = DocValues.getSortedSet(reader, field.name);
      for (TermsEnum term = values.termsEnum(); term.next() != null; ) add(term.term());
      while (values.nextDoc() != NO_MORE_DOCS) {
        for (int left = values.docValueCount(); left > 0; left--)
          add(values.docID()).add(values.nextOrd());
      }
    }
  }

  private void readPoints(PointValues points) throws IOException {
    add(new BytesRef(points.getMinPackedValue()))
        .add(new BytesRef(points.getMaxPackedValue()))
        .add(points.getDocCount());
    // A search relies on the order of points of one dimension. Others may be arranged in many ways.
    boolean isOrdered = points.getNumDimensions() == 1;
    points
        .getPointTree()
        .visitDocValues(
            new PointValues.IntersectVisitor() {
              @Override
              public void visit(int doc) {
                throw new IllegalStateException("a point came without its value");
              }

              @Override
              public void visit(int doc, byte[] value) {
                long point = Bytes.mix(Bytes.hash(value, 0, value.length) + doc);
                if (isOrdered) add(point);
                else hash += point;
              }

              @Override
              public PointValues.Relation compare(byte[] least, byte[] most) {
                return PointValues.Relation.CELL_CROSSES_QUERY;
              }
            });
  }

  private void readStoredFields() throws IOException {
    StoredFields stored = ((CodecReader) reader).getFieldsReader().getMergeInstance();
    for (int doc = 0; doc < reader.maxDoc(); doc++) {
      for (IndexableField field : stored.document(doc)) {
        hash = digests.get(field.name()).getOrDefault("stored values", 0L);
        BytesRef bytes = field.binaryValue();
        add(doc)
            .add(field.storedValue().getType().ordinal())
            .add(bytes != null ? bytes : new BytesRef(field.stringValue()));
        end(field.name(), "stored values");
      }
    }
  }

  private SegmentDigest add(long value) {
    hash = Bytes.mix(hash + value + 1);
    return this;
  }

  private SegmentDigest add(BytesRef value) {
    return add(Bytes.hash(value.bytes, value.offset, value.length));
  }

  private void end(String field, String part) {
    digests.computeIfAbsent(field, name -> new HashMap<>()).put(part, hash);
    hash = 0;
  }
}
