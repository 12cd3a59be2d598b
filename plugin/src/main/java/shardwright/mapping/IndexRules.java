package shardwright.mapping;

import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.codecs.Codec;
import org.apache.lucene.search.similarities.Similarity;
import org.opensearch.index.mapper.MapperService;

/** All that decides what a shard's segments hold, as the shard's own engine has it. */
public final class IndexRules {
  public final MapperService mappers;
  public final Analyzer analyzer;
  public final Similarity similarity;
  public final Codec codec;
  public final long primaryTerm;

  public IndexRules(
      MapperService mappers,
      Analyzer analyzer,
      Similarity similarity,
      Codec codec,
      long primaryTerm) {
    this.mappers = mappers;
    this.analyzer = analyzer;
    this.similarity = similarity;
    this.codec = codec;
    this.primaryTerm = primaryTerm;
  }

  public String indexName() {
    return mappers.index().getName();
  }

  public int createdMajor() {
    return mappers.getIndexSettings().getIndexVersionCreated().luceneVersion.major;
  }
}
