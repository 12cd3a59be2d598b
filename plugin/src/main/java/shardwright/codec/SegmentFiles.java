package shardwright.codec;

import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.lucene.codecs.Codec;
import org.apache.lucene.codecs.DocValuesConsumer;
import org.apache.lucene.codecs.FieldsConsumer;
import org.apache.lucene.codecs.NormsConsumer;
import org.apache.lucene.codecs.PointsWriter;
import org.apache.lucene.codecs.StoredFieldsWriter;
import org.apache.lucene.index.FieldInfo;
import org.apache.lucene.index.FieldInfos;
import org.apache.lucene.index.Fields;
import org.apache.lucene.index.SegmentCommitInfo;
import org.apache.lucene.index.SegmentInfo;
import org.apache.lucene.index.SegmentInfos;
import org.apache.lucene.index.SegmentWriteState;
import org.apache.lucene.index.Terms;
import org.apache.lucene.search.similarities.Similarity;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.IOContext;
import org.apache.lucene.util.InfoStream;
import org.apache.lucene.util.StringHelper;
import shardwright.column.Columns;
import shardwright.column.FieldColumn;

/** Makes an empty directory into a Lucene index of one segment. */
public final class SegmentFiles implements Closeable {
  /** Stored fields are written as documents arrive, and all else at the end. */
  public final StoredFieldsWriter storedFields;

  private final Directory directory;
  private final Codec codec;
  private final Similarity similarity;
  private final int createdMajor;
  private final SegmentInfo begun;
  private final Map<FieldColumn, SortedTerms> sorted = new ConcurrentHashMap<>();

  public SegmentFiles(Directory directory, Codec codec, Similarity similarity, int createdMajor)
      throws IOException {
    this.directory = directory;
    this.codec = codec;
    this.similarity = similarity;
    this.createdMajor = createdMajor;
    begun = StoredFields.newSegment(directory, codec);
    storedFields = StoredFields.writerFor(directory, begun);
  }

  /** Uses the columns up. */
  public void write(Columns columns, Tasks tasks) throws IOException {
    int docCount = columns.docCount();
    storedFields.finish(docCount);
    storedFields.close();
    boolean hasNested = columns.roots.size() < docCount;
    SegmentInfo segment =
        StoredFields.newSegment(
            directory, codec, begun.getId(), docCount, hasNested, begun.getAttributes());
    List<FieldColumn> fields = columns.filled();
    FieldInfos infos =
        new FieldInfos(fields.stream().map(field -> field.info).toArray(FieldInfo[]::new));
    SegmentWriteState state =
        new SegmentWriteState(
            InfoStream.NO_OUTPUT, directory, segment, infos, null, IOContext.DEFAULT);

    tasks.runAll(sortings(fields));
    tasks.runAll(
        List.of(
            () -> writePostings(state, fields),
            () -> writeDocValues(state, fields),
            () -> writePoints(state, fields)));
    sorted.clear();

    codec.fieldInfosFormat().write(directory, segment, "", infos, IOContext.DEFAULT);
    segment.setFiles(Set.of(directory.listAll()));
    codec.segmentInfoFormat().write(directory, segment, IOContext.DEFAULT);
    SegmentInfos commit = new SegmentInfos(createdMajor);
    commit.add(new SegmentCommitInfo(segment, 0, 0, -1, -1, -1, StringHelper.randomId()));
    commit.counter = 1;
    commit.commit(directory);
  }

  /** The longest first, so that threads end together. */
  private List<Tasks.Task> sortings(List<FieldColumn> fields) {
    List<Tasks.Task> sortings = new ArrayList<>();
    fields.stream()
        .filter(field -> field.dictionary != null)
        .sorted(Comparator.comparing(field -> -field.dictionary.size()))
        .forEach(
            field ->
                sortings.add(
                    () -> {
                      field.dictionary.stopLookingUp();
                      sorted.put(field, new SortedTerms(field.dictionary.terms));
                    }));
    return sortings;
  }

  private void writePostings(SegmentWriteState state, List<FieldColumn> fields) throws IOException {
    Map<String, FieldColumn> indexed = new TreeMap<>();
    for (FieldColumn field : fields) if (field.hasTerms()) indexed.put(field.name, field);
    ColumnNorms norms = new ColumnNorms(similarity, createdMajor, state.segmentInfo.maxDoc());
    try (NormsConsumer normsOut =
            state.fieldInfos.hasNorms() ? codec.normsFormat().normsConsumer(state) : null;
        FieldsConsumer postingsOut = codec.postingsFormat().fieldsConsumer(state)) {
      for (FieldColumn field : fields) {
        if (!field.shape.hasNorms()) continue;
        norms.add(field);
        normsOut.addNormsField(field.info, norms);
      }
      Fields postings =
          new Fields() {
            @Override
            public Iterator<String> iterator() {
              return indexed.keySet().iterator();
            }

            @Override
            public Terms terms(String name) {
              FieldColumn field = indexed.get(name);
              return new ColumnTerms(field, sorted.get(field));
            }

            @Override
            public int size() {
              return indexed.size();
            }
          };
      postingsOut.write(postings, norms);
    }
  }

  private void writeDocValues(SegmentWriteState state, List<FieldColumn> fields)
      throws IOException {
    try (DocValuesConsumer out = codec.docValuesFormat().fieldsConsumer(state)) {
      for (FieldColumn field : fields) {
        switch (field.shape.docValues) {
          case NUMERIC:
            out.addNumericField(field.info, new NumberDocValues(field.numberValues));
            break;
          case SORTED_NUMERIC:
            out.addSortedNumericField(field.info, new NumberDocValues(field.numberValues));
            break;
          case SORTED:
            out.addSortedField(field.info, new TermDocValues(field.termValues, sorted.get(field)));
            break;
          case SORTED_SET:
            out.addSortedSetField(
                field.info, new TermDocValues(field.termValues, sorted.get(field)));
            break;
          case BINARY:
            out.addBinaryField(field.info, new BytesDocValues(field.binaryValues));
            break;
          default:
            break;
        }
      }
    }
  }

  private void writePoints(SegmentWriteState state, List<FieldColumn> fields) throws IOException {
    try (PointsWriter out = codec.pointsFormat().fieldsWriter(state)) {
      for (FieldColumn field : fields) {
        if (field.shape.pointDimensions > 0) out.writeField(field.info, new ColumnPoints(field));
      }
      out.finish();
    }
  }

  @Override
  public void close() throws IOException {
    storedFields.close();
  }
}
