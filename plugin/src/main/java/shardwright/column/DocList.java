package shardwright.column;

/** The document of each value in a column. While every document has one value, it takes no room. */
public final class DocList {
  private final Memory memory;
  private IntList docs;
  private int size;
  private boolean hasRepeats;

  DocList(Memory memory) {
    this.memory = memory;
  }

  void add(int doc) {
    if (docs != null || doc != size) list(doc);
    size++;
  }

  private void list(int doc) {
    if (docs == null) {
      docs = new IntList(memory);
      for (int earlier = 0; earlier < size; earlier++) docs.add(earlier);
    }
    hasRepeats |= doc == last();
    docs.add(doc);
  }

  public int get(int at) {
    return docs == null ? at : docs.get(at);
  }

  public int size() {
    return size;
  }

  /** False only if no document has more than one value. */
  public boolean mayRepeat() {
    return hasRepeats;
  }

  /** -1 for an empty list. */
  int last() {
    return size == 0 ? -1 : get(size - 1);
  }

  /** Drops this document and all later ones, and returns the new size. */
  int dropFrom(int doc) {
    while (last() >= doc) size--;
    if (docs != null) docs.truncate(size);
    return size;
  }
}
