package shardwright.codec;

import org.apache.lucene.search.DocIdSetIterator;
import shardwright.column.DocList;

/** Steps through the documents of a column, each with the range of its values. */
final class DocRuns {
  static final int NO_MORE_DOCS = DocIdSetIterator.NO_MORE_DOCS;

  int doc = -1;
  int start;
  int end;
  private final DocList docs;

  DocRuns(DocList docs) {
    this.docs = docs;
  }

  int next() {
    start = end;
    if (start == docs.size()) return doc = NO_MORE_DOCS;
    doc = docs.get(end++);
    while (end < docs.size() && docs.get(end) == doc) end++;
    return doc;
  }
}
