package shardwright.version;

import java.security.AccessController;
import java.security.PrivilegedAction;
import java.util.function.Supplier;

/** OpenSearch 2.x runs plugins under Java's security manager. */
public final class Sandbox {
  private Sandbox() {}

  /** Runs with what plugin-security.policy grants, whoever called. */
  @SuppressWarnings("removal")
  public static <T> T withOwnRights(Supplier<T> work) {
    return AccessController.doPrivileged((PrivilegedAction<T>) work::get);
  }
}
