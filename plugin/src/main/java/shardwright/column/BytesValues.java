package shardwright.column;

/** Strings of bytes by document. */
public final class BytesValues {
  public final DocList docs;
  public final ByteStrings values;

  BytesValues(Memory memory) {
    docs = new DocList(memory);
    values = new ByteStrings(memory);
  }

  public void add(int doc, byte[] bytes, int from, int length) {
    docs.add(doc);
    values.add(bytes, from, length);
  }

  void dropFrom(int doc) {
    values.truncate(docs.dropFrom(doc));
  }
}
