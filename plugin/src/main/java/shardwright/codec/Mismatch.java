package shardwright.codec;

/**
 * The columns would not give the index that OpenSearch gives, so the shard must be built another
 * way.
 */
public final class Mismatch extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** Null if no one field is the cause. */
  public final String field;

  public Mismatch(String field, String what) {
    super(what);
    this.field = field;
  }
}
