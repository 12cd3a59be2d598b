package shardwright;

import static org.apache.lucene.search.DocIdSetIterator.NO_MORE_DOCS;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.apache.lucene.index.BinaryDocValues;
import org.apache.lucene.index.CheckIndex;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.DocValues;
import org.apache.lucene.index.FieldInfo;
import org.apache.lucene.index.IndexableField;
import org.apache.lucene.index.LeafReader;
import org.apache.lucene.index.LeafReaderContext;
import org.apache.lucene.index.NumericDocValues;
import org.apache.lucene.index.PointValues;
import org.apache.lucene.index.PostingsEnum;
import org.apache.lucene.index.SoftDeletesDirectoryReaderWrapper;
import org.apache.lucene.index.SortedNumericDocValues;
import org.apache.lucene.index.SortedSetDocValues;
import org.apache.lucene.index.StoredFields;
import org.apache.lucene.index.Terms;
import org.apache.lucene.index.TermsEnum;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.FSDirectory;
import org.apache.lucene.util.BytesRef;
import org.opensearch.index.mapper.Uid;

/**
 * For the system tests: checks each index folder that it is given, and writes FOLDER.txt with all
 * that the index holds, by id. It shares no code with the plugin, and runs as a single source file.
 *
 * <p>A line is an id, the number of a document within its record, a field, a part of that field and
 * its values, with tabs between them. Sequence numbers depend on timing, so they are only checked.
 */
public final class IndexDump {
  private static final String SEQ_NO = "_seq_no";

  private final LeafReader reader;
  private final List<Map<String, List<String>>> documents = new ArrayList<>();

  private IndexDump(LeafReader reader) {
    this.reader = reader;
    while (documents.size() < reader.maxDoc()) documents.add(new TreeMap<>());
  }

  public static void main(String[] folders) throws IOException {
    for (String folder : folders) {
      try (Directory directory = FSDirectory.open(Path.of(folder))) {
        try (CheckIndex check = new CheckIndex(directory)) {
          require(check.checkIndex().clean, "CheckIndex finds " + folder + " damaged");
        }
        Files.write(Path.of(folder + ".txt"), linesOf(directory));
      }
    }
  }

  private static void require(boolean holds, String otherwise) {
    if (!holds) throw new IllegalStateException(otherwise);
  }

  private static List<String> linesOf(Directory directory) throws IOException {
    List<String> lines = new ArrayList<>();
    try (DirectoryReader all = DirectoryReader.open(directory)) {
      Map<String, String> commit = all.getIndexCommit().getUserData();
      long highest = Long.parseLong(commit.get("max_seq_no"));
      require(highest == Long.parseLong(commit.get("local_checkpoint")), "the history has a gap");
      Set<Long> sequenceNumbers = new HashSet<>();
      for (LeafReaderContext leaf :
          new SoftDeletesDirectoryReaderWrapper(all, "__soft_deletes").leaves()) {
        IndexDump dump = new IndexDump(leaf.reader());
        for (FieldInfo field : leaf.reader().getFieldInfos()) dump.read(field);
        dump.addRecords(lines, sequenceNumbers);
      }
      require(
          sequenceNumbers.stream().allMatch(number -> number >= 0 && number <= highest),
          "a sequence number is out of range");
    }
    lines.sort(null);
    return lines;
  }

  private void addRecords(List<String> lines, Set<Long> sequenceNumbers) throws IOException {
    StoredFields stored = reader.storedFields();
    for (int doc = 0, first = 0; doc < reader.maxDoc(); doc++) {
      if (reader.getLiveDocs() != null && !reader.getLiveDocs().get(doc)) {
        first = doc + 1;
        continue;
      }
      String id = null;
      for (IndexableField field : stored.document(doc)) {
        BytesRef bytes = field.binaryValue();
        if (field.name().equals("_id"))
          id = text(new BytesRef(Uid.decodeId(bytes.bytes, bytes.offset, bytes.length)));
        note(
            doc,
            field.name(),
            "stored",
            field.storedValue().getType()
                + " "
                + text(bytes != null ? bytes : new BytesRef(field.stringValue())));
      }
      if (id == null) continue;
      long number = Long.parseLong(documents.get(doc).get(SEQ_NO + "\tdoc values").get(0));
      require(sequenceNumbers.add(number), "the sequence number of " + id + " is not its own");
      for (int part = first; part <= doc; part++)
        addDocument(lines, id + "\t" + (doc - part) + "\t", documents.get(part), number);
      first = doc + 1;
    }
  }

  private static void addDocument(
      List<String> lines, String prefix, Map<String, List<String>> parts, long sequenceNumber) {
    require(
        parts.remove(SEQ_NO + "\tdoc values").equals(List.of("" + sequenceNumber)),
        prefix + "has a wrong sequence number");
    require(
        parts
            .remove(SEQ_NO + "\tpoints")
            .equals(List.of(String.format("%016x", sequenceNumber ^ Long.MIN_VALUE))),
        prefix + "has a wrong point for its sequence number");
    parts.forEach(
        (part, values) -> {
          // The order of one document's points is the tree's, and merges drop _recovery_source when
          // they can.
          if (part.endsWith("\tpoints")) values.sort(null);
          if (!part.startsWith("_recovery_source"))
            lines.add(prefix + part + "\t" + String.join(" | ", values));
        });
  }

  private void note(int doc, String field, String part, String value) {
    documents.get(doc).computeIfAbsent(field + "\t" + part, key -> new ArrayList<>()).add(value);
  }

  private void read(FieldInfo field) throws IOException {
    if (reader.terms(field.name) != null) readPostings(field, reader.terms(field.name));
    if (field.hasNorms()) {
      for (NumericDocValues norms = reader.getNormValues(field.name);
          norms.nextDoc() != NO_MORE_DOCS; ) {
        note(norms.docID(), field.name, "norm", "" + norms.longValue());
      }
    }
    readDocValues(field);
    if (reader.getPointValues(field.name) != null)
      readPoints(field.name, reader.getPointValues(field.name));
    String settings =
        Arrays.asList(
                field.getIndexOptions(),
                field.hasNorms(),
                field.getDocValuesType(),
                field.getPointDimensionCount(),
                field.getPointNumBytes())
            .toString();
    for (int doc = 0; doc < reader.maxDoc() && !field.name.startsWith("_"); doc++) {
      String next =
          ((TreeMap<String, List<String>>) documents.get(doc)).ceilingKey(field.name + "\t");
      if (next != null && next.startsWith(field.name + "\t"))
        note(doc, field.name, "settings", settings);
    }
  }

  private void readPostings(FieldInfo field, Terms terms) throws IOException {
    for (TermsEnum term = terms.iterator(); term.next() != null; ) {
      for (PostingsEnum postings = term.postings(null, PostingsEnum.ALL);
          postings.nextDoc() != NO_MORE_DOCS; ) {
        StringBuilder posting =
            new StringBuilder(text(term.term())).append(" x").append(postings.freq());
        for (int left = terms.hasPositions() ? postings.freq() : 0; left > 0; left--) {
          posting.append(" @").append(postings.nextPosition());
          if (terms.hasOffsets())
            posting
                .append(':')
                .append(postings.startOffset())
                .append('-')
                .append(postings.endOffset());
          if (postings.getPayload() != null)
            posting.append('=').append(text(postings.getPayload()));
        }
        note(postings.docID(), field.name, "postings", posting.toString());
      }
    }
  }

  private void readDocValues(FieldInfo field) throws IOException {
    switch (field.getDocValuesType()) {
      case BINARY:
        for (BinaryDocValues values = reader.getBinaryDocValues(field.name);
            values.nextDoc() != NO_MORE_DOCS; ) {
          note(values.docID(), field.name, "doc values", text(values.binaryValue()));
        }
        break;
      case NUMERIC:
      case SORTED_NUMERIC:
        for (SortedNumericDocValues values = DocValues.getSortedNumeric(reader, field.name);
            values.nextDoc() != NO_MORE_DOCS; ) {
          for (int left = values.docValueCount(); left > 0; left--)
            note(values.docID(), field.name, "doc values", "" + values.nextValue());
        }
        break;
      case SORTED:
      case SORTED_SET:
        for (SortedSetDocValues values = DocValues.getSortedSet(reader, field.name);
            values.nextDoc() != NO_MORE_DOCS; ) {
          for (int left = values.docValueCount(); left > 0; left--)
            note(
                values.docID(), field.name, "doc values", text(values.lookupOrd(values.nextOrd())));
        }
        break;
      default:
        break;
    }
  }

  private void readPoints(String field, PointValues points) throws IOException {
    points.intersect(
        new PointValues.IntersectVisitor() {
          @Override
          public void visit(int doc) {
            throw new IllegalStateException("a point came without its value");
          }

          @Override
          public void visit(int doc, byte[] value) {
            StringBuilder hex = new StringBuilder();
            for (byte part : value)
              hex.append(Character.forDigit(part >> 4 & 15, 16))
                  .append(Character.forDigit(part & 15, 16));
            note(doc, field, "points", hex.toString());
          }

          @Override
          public PointValues.Relation compare(byte[] least, byte[] most) {
            return PointValues.Relation.CELL_CROSSES_QUERY;
          }
        });
  }

  /** Printable ASCII as it is, and any other byte as its number. */
  private static String text(BytesRef bytes) {
    StringBuilder text = new StringBuilder();
    for (int at = bytes.offset; at < bytes.offset + bytes.length; at++) {
      int code = bytes.bytes[at] & 0xFF;
      if (code >= ' ' && code < 0x7F && code != '<') text.append((char) code);
      else text.append('<').append(code).append('>');
    }
    return text.toString();
  }
}
