package shardwright.version;

import java.util.function.Supplier;

/**
 * The sandbox of OpenSearch 3.x guards files and sockets, and nothing that this plugin asks it for.
 */
public final class Sandbox {
  private Sandbox() {}

  public static <T> T withOwnRights(Supplier<T> work) {
    return work.get();
  }
}
