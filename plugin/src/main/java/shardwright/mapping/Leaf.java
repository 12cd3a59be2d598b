package shardwright.mapping;

import java.util.ArrayList;
import java.util.List;
import org.opensearch.index.mapper.FieldMapper;
import shardwright.column.Detour;

/** One field of the mapping, and the ways that its values can take. */
final class Leaf {
  static final FixedTerm[] NO_TERMS = {};

  FieldMapper mapper;
  boolean isMultiField;

  /** The JSON that comes before a value of this field in an object of its own. */
  byte[] opening;

  /** Null if all values go through the field's own mapper. */
  Shortcut shortcut;

  /** Why a value goes through the field's own mapper. */
  Detour ownMapper;

  /** Set if a document with this field cannot be read field by field. */
  Detour wholeDocument;

  /** Whether a value may be an object or an array. If not, an array is a list of values. */
  boolean takesObjects;

  boolean takesArrays;
  boolean hasNullValue;

  /** The terms of _field_names, which a field without doc values or norms adds with each value. */
  FixedTerm[] fieldNames = NO_TERMS;

  Leaf[] multiFields = {};

  /** How many of this field and its multi-fields ask the parser for a number. */
  int numberReaders;

  /** Where copy_to sends each value. */
  final List<Copy> copies = new ArrayList<>();

  /** The kinds of value that it has had, a bit for each. */
  int seenKinds;

  /** A field, in the document at some level of nesting. */
  static final class Copy {
    final Leaf target;
    final int level;

    Copy(Leaf target, int level) {
      this.target = target;
      this.level = level;
    }
  }
}
