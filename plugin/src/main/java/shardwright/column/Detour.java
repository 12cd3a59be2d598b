package shardwright.column;

import java.util.Objects;

/**
 * Why something takes a slower way. Thrown, it takes the current record back out of the columns. It
 * has no stack trace, since it can be thrown for every record.
 */
public final class Detour extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** From the narrowest to the slowest. */
  public enum Way {
    /** The field's own mapper reads the value, and what it gives goes into the columns. */
    VALUE,
    /** OpenSearch's mapper reads the whole document, and what it gives goes into the columns. */
    DOCUMENT,
    /** The document is indexed as on a live node. */
    ENGINE
  }

  /**
   * Only OpenSearch's mapper can say how a field is indexed, so it gets the first value of each.
   */
  public static final Detour FIRST_VALUE =
      new Detour(Way.DOCUMENT, null, "is the first with a field");

  public final Way way;

  /** Null if no one field is the cause. */
  public final String field;

  public Detour(Way way, String field, String reason) {
    super(reason, null, false, false);
    this.way = way;
    this.field = field;
  }

  public static Detour toMapper(String field, String reason) {
    return new Detour(Way.DOCUMENT, field, reason);
  }

  public static Detour toEngine(String field, String reason) {
    return new Detour(Way.ENGINE, field, reason);
  }

  @Override
  public boolean equals(Object other) {
    if (!(other instanceof Detour)) return false;
    Detour that = (Detour) other;
    return way == that.way
        && Objects.equals(field, that.field)
        && getMessage().equals(that.getMessage());
  }

  @Override
  public int hashCode() {
    return Objects.hashCode(field) * 31 + getMessage().hashCode();
  }
}
