package shardwright.column;

/** Terms by document, as their numbers in a {@link TermDictionary}. */
public final class TermValues {
  public final DocList docs;
  public final IntList terms;

  TermValues(Memory memory) {
    docs = new DocList(memory);
    terms = new IntList(memory);
  }

  public void add(int doc, int term) {
    docs.add(doc);
    terms.add(term);
  }

  void dropFrom(int doc) {
    terms.truncate(docs.dropFrom(doc));
  }
}
