package shardwright.mapping;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.opensearch.index.mapper.DocumentMapper;
import org.opensearch.index.mapper.FieldMapper;
import org.opensearch.index.mapper.FieldNamesFieldMapper;
import org.opensearch.index.mapper.MappedFieldType;
import org.opensearch.index.mapper.Mapper;
import org.opensearch.index.mapper.ObjectMapper;
import shardwright.column.Columns;
import shardwright.column.Detour;

/** Works out the ways of each field, when a document first has it. */
final class Leaves {
  /** Types without a shortcut whose mappers look at nothing but their value. */
  private static final Set<String> SELF_CONTAINED =
      Set.of(
          "binary", "constant_keyword", "wildcard", "token_count", "search_as_you_type", "version");

  /** The same, for types whose values may be objects. */
  private static final Set<String> SELF_CONTAINED_OBJECTS =
      Set.of(
          "geo_point",
          "join",
          "geo_shape",
          "xy_point",
          "xy_shape",
          "flat_object",
          "integer_range",
          "long_range",
          "float_range",
          "double_range",
          "date_range",
          "ip_range");

  private static final Set<String> READ_AS_TEXT =
      Set.of("text", "match_only_text", "keyword", "date", "date_nanos");
  private static final Set<String> FOR_THE_ENGINE =
      Set.of("completion", "knn_vector", "rank_feature", "rank_features");

  private final DocumentMapper mapper;
  private final Map<String, Object> mapping;
  private final Columns columns;
  private final Shortcuts shortcuts;
  private final Map<String, Leaf> byName = new HashMap<>();

  Leaves(DocumentMapper mapper, Map<String, Object> mapping, Columns columns) {
    this.mapper = mapper;
    this.mapping = mapping;
    this.columns = columns;
    shortcuts = new Shortcuts(columns);
  }

  Leaf of(String name) throws IOException {
    Leaf leaf = byName.get(name);
    if (leaf != null) return leaf;
    leaf = make(name, parametersOf(name));
    if (leaf.wholeDocument == null) addCopies(leaf);
    byName.put(name, leaf);
    return leaf;
  }

  private Map<String, Object> parametersOf(String name) {
    Map<String, Object> found = mapping;
    for (String step : name.split("\\.", -1))
      found = MappingTree.objectAt(MappingTree.objectAt(found, "properties"), step);
    return found;
  }

  private Leaf make(String name, Map<String, Object> parameters) throws IOException {
    Leaf leaf = new Leaf();
    Mapper own = mapper.mappers().getMapper(name);
    String type = String.valueOf(parameters.get("type"));
    leaf.wholeDocument = detourOf(name, type, parameters, own);
    if (leaf.wholeDocument != null) return leaf;
    leaf.mapper = (FieldMapper) own;
    leaf.opening = OwnMappers.openingOf(own.simpleName());
    leaf.takesObjects = SELF_CONTAINED_OBJECTS.contains(type);
    leaf.takesArrays = leaf.mapper.parsesArrayValue();
    leaf.hasNullValue = parameters.containsKey("null_value") || type.equals("join");
    leaf.numberReaders = READ_AS_TEXT.contains(type) ? 0 : 1;
    chooseShortcut(leaf, type, parameters);
    addMultiFields(leaf, MappingTree.objectAt(parameters, "fields"));
    return leaf;
  }

  private static Detour detourOf(
      String name, String type, Map<String, Object> parameters, Mapper own) {
    if (!(own instanceof FieldMapper) || parameters.isEmpty())
      return Detour.toMapper(name, "is no field that takes values");
    if (FOR_THE_ENGINE.contains(type)) return Detour.toEngine(name, "has the type " + type);
    if (!parameters.getOrDefault("term_vector", "no").equals("no"))
      return Detour.toEngine(name, "has term vectors");
    return null;
  }

  private void chooseShortcut(Leaf leaf, String type, Map<String, Object> parameters) {
    String name = leaf.mapper.name();
    Shortcut shortcut = shortcuts.of(type, leaf.mapper, parameters);
    String unknown = Shortcuts.unknownParameter(type, parameters);
    // These give their multi-fields something else than the value.
    if (leaf.takesObjects && parameters.containsKey("fields")) unknown = "fields";
    if (shortcut == null) {
      leaf.ownMapper = new Detour(Detour.Way.VALUE, name, "has the type " + type);
      if (!leaf.takesObjects && !SELF_CONTAINED.contains(type))
        leaf.wholeDocument = Detour.toMapper(name, "has the type " + type);
    } else if (unknown != null) {
      leaf.ownMapper = new Detour(Detour.Way.VALUE, name, "is mapped with " + unknown);
    } else {
      leaf.ownMapper =
          new Detour(Detour.Way.VALUE, name, "has a value that is not plain for the type " + type);
      MappedFieldType field = leaf.mapper.fieldType();
      boolean hasNorms = type.equals("text") && field.getTextSearchInfo().hasNorms();
      boolean isKept = field.isSearchable() || field.hasDocValues() || field.isStored();
      // Another type still has its values checked when it keeps none of them.
      if (isKept) leaf.shortcut = shortcut;
      else if (shortcut instanceof TextShortcut || shortcut instanceof KeywordShortcut)
        leaf.shortcut = (value, write, doc) -> Shortcut.Outcome.SKIPPED;
      else
        leaf.ownMapper = new Detour(Detour.Way.VALUE, name, "has neither an index nor doc values");
      if (!field.hasDocValues() && !hasNorms) leaf.fieldNames = fieldNamesOf(name);
    }
  }

  /** The field's name, and those of the objects above it. */
  FixedTerm[] fieldNamesOf(String name) {
    List<FixedTerm> terms = new ArrayList<>();
    if (!mapper.metadataMapper(FieldNamesFieldMapper.class).fieldType().isEnabled())
      return Leaf.NO_TERMS;
    for (String path : pathsTo(name))
      terms.add(new FixedTerm(columns, FieldNamesFieldMapper.NAME, path));
    return terms.toArray(Leaf.NO_TERMS);
  }

  private static List<String> pathsTo(String name) {
    List<String> paths = new ArrayList<>();
    for (int dot = name.indexOf('.'); dot >= 0; dot = name.indexOf('.', dot + 1))
      paths.add(name.substring(0, dot));
    paths.add(name);
    return paths;
  }

  private void addMultiFields(Leaf leaf, Map<String, Object> fields) throws IOException {
    List<Leaf> multiFields = new ArrayList<>();
    for (String key : fields.keySet()) {
      Leaf multiField = make(leaf.mapper.name() + "." + key, MappingTree.objectAt(fields, key));
      multiField.isMultiField = true;
      multiFields.add(multiField);
      leaf.numberReaders += multiField.numberReaders;
      if (multiField.wholeDocument != null) leaf.wholeDocument = multiField.wholeDocument;
    }
    leaf.multiFields = multiFields.toArray(leaf.multiFields);
  }

  private void addCopies(Leaf leaf) throws IOException {
    for (String name : leaf.mapper.copyTo().copyToFields()) {
      // A leaf of its own, since a copy is not copied again.
      Leaf target = make(name, parametersOf(name));
      if (target.wholeDocument != null) leaf.wholeDocument = target.wholeDocument;
      leaf.numberReaders += target.numberReaders;
      leaf.copies.add(new Leaf.Copy(target, levelOfCopy(leaf.mapper.name(), name)));
    }
  }

  /** A copy goes to the innermost of the source's documents that its target belongs in. */
  private int levelOfCopy(String source, String target) {
    int level = 0;
    for (String path : pathsTo(source)) {
      ObjectMapper object = mapper.objectMappers().get(path);
      if (object != null && object.nested().isNested() && target.startsWith(path + ".")) level++;
    }
    return level;
  }
}
