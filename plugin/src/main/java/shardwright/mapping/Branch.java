package shardwright.mapping;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import shardwright.column.Detour;
import shardwright.column.Memory;
import shardwright.column.TermDictionary;

/** One object of the mapping, with the keys that documents have used in it. */
final class Branch {
  /** With a dot at its end, or empty for the root. */
  final String prefix;

  final Map<String, Object> properties;

  /** Its own setting, or else the one that it inherits. */
  final String dynamic;

  /** Null unless it is nested. */
  FixedTerm nestedPath;

  boolean isInParent;
  boolean isInRoot;

  final TermDictionary keys;

  /** By the key's number. */
  final List<Member> members = new ArrayList<>();

  /** What a key leads to. With no leaf, branch or detour, its value is not indexed. */
  static final class Member {
    Leaf leaf;
    Branch branch;
    Detour detour;

    /** For a key that the mapping lacks: whether the detour is needed for these values too. */
    boolean allowsNull;

    boolean allowsEmptyArray;

    /** The last object that had the key, to notice one that has it twice. */
    long lastObject;
  }

  Branch(String prefix, Map<String, Object> properties, String dynamic, Memory memory) {
    this.prefix = prefix;
    this.properties = properties;
    this.dynamic = dynamic;
    keys = new TermDictionary(memory, false);
  }

  /** Null for the root. */
  String name() {
    return prefix.isEmpty() ? null : prefix.substring(0, prefix.length() - 1);
  }
}
