package shardwright.mapping;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.opensearch.Version;
import org.opensearch.common.xcontent.XContentHelper;
import org.opensearch.common.xcontent.json.JsonXContent;
import org.opensearch.index.mapper.DocumentMapper;
import org.opensearch.index.mapper.NestedPathFieldMapper;
import org.opensearch.index.mapper.ObjectMapper;
import shardwright.column.Columns;
import shardwright.column.Detour;
import shardwright.mapping.Branch.Member;

/**
 * Says what each key of a document leads to. It reads the mapping as OpenSearch prints it, so a
 * parameter that a later version adds is noticed, and leads to OpenSearch's own mapper.
 */
final class MappingTree {
  private static final Set<String> ROOT_PARAMETERS =
      Set.of(
          "properties",
          "dynamic",
          "dynamic_templates",
          "dynamic_date_formats",
          "date_detection",
          "numeric_detection",
          "_meta",
          "_routing",
          "_source",
          "_field_names",
          "_data_stream_timestamp",
          "derived");
  private static final Set<String> OBJECT_PARAMETERS =
      Set.of("type", "properties", "dynamic", "enabled", "include_in_parent", "include_in_root");

  final Branch root;

  /** Set if no document can be read field by field. */
  final Detour wholeDocuments;

  /** The field of which a data stream demands exactly one value. Null in a plain index. */
  final String timestampField;

  private final DocumentMapper mapper;
  private final Columns columns;
  private final Leaves leaves;
  private final Version created;
  private final boolean hasTemplates;
  private final Map<String, Branch> branches = new HashMap<>();

  MappingTree(
      IndexRules rules,
      DocumentMapper mapper,
      Map<String, Object> mapping,
      Columns columns,
      Leaves leaves) {
    this.mapper = mapper;
    this.columns = columns;
    this.leaves = leaves;
    created = rules.mappers.getIndexSettings().getIndexVersionCreated();
    hasTemplates = mapping.containsKey("dynamic_templates");
    root =
        new Branch("", objectAt(mapping, "properties"), dynamicOf(mapping, "true"), columns.memory);
    timestampField = timestampFieldOf(mapping);
    boolean derivesSource =
        rules
            .mappers
            .getIndexSettings()
            .getSettings()
            .getAsBoolean("index.derived_source.enabled", false);
    wholeDocuments =
        derivesSource
            ? Detour.toMapper("_source", "is derived")
            : unknownParameter(null, mapping, ROOT_PARAMETERS);
  }

  static Map<String, Object> mappingOf(DocumentMapper mapper) {
    return objectAt(
        XContentHelper.convertToMap(
            JsonXContent.jsonXContent, mapper.mappingSource().string(), true),
        mapper.type());
  }

  /** Empty if there is none. */
  @SuppressWarnings("unchecked") // The keys of parsed JSON are strings.
  static Map<String, Object> objectAt(Map<String, Object> parent, String key) {
    return (Map<String, Object>) parent.getOrDefault(key, Map.of());
  }

  private static String timestampFieldOf(Map<String, Object> mapping) {
    Map<String, Object> mark = objectAt(mapping, "_data_stream_timestamp");
    if (!Boolean.TRUE.equals(mark.get("enabled"))) return null;
    return objectAt(mark, "timestamp_field").getOrDefault("name", "@timestamp").toString();
  }

  private static String dynamicOf(Map<String, Object> object, String inherited) {
    return object.getOrDefault("dynamic", inherited).toString();
  }

  private static Detour unknownParameter(
      String field, Map<String, Object> object, Set<String> known) {
    for (String name : object.keySet()) {
      if (!known.contains(name))
        return Detour.toMapper(
            field, (field == null ? "is under a mapping with " : "is mapped with ") + name);
    }
    return null;
  }

  Member memberOf(Branch parent, String key) throws IOException {
    Member member = new Member();
    String name = parent.prefix + key;
    int dot = key.indexOf('.');
    if (mapper.mapping().getMetadataMapper(name) != null) {
      member.detour = Detour.toMapper(name, "is a metadata field");
    } else if (dot >= 0) {
      return dotted(parent, key, dot);
    } else if (!parent.properties.containsKey(key)) {
      if (mapper.mappers().getMapper(name) == null) unmapped(member, parent, key);
      else member.detour = Detour.toMapper(name, "is a derived field");
    } else if (mapper.objectMappers().containsKey(name)) {
      Map<String, Object> object = objectAt(parent.properties, key);
      member.detour = unknownParameter(name, object, OBJECT_PARAMETERS);
      if (mapper.objectMappers().get(name).isEnabled())
        member.branch = branchOf(name, object, parent);
    } else {
      member.leaf = leaves.of(name);
      member.detour = member.leaf.wholeDocument;
    }
    return member;
  }

  /** A dotted key is plain if it leads through plain objects to a field that has a shortcut. */
  private Member dotted(Branch parent, String key, int dot) throws IOException {
    Member step = memberOf(parent, key.substring(0, dot));
    if (step.detour == null && step.branch != null && step.branch.nestedPath == null) {
      Member last = memberOf(step.branch, key.substring(dot + 1));
      if (last.leaf != null && last.leaf.shortcut != null) return last;
    }
    Member member = new Member();
    member.detour =
        Detour.toMapper(parent.name(), "has a key with a dot that leads to no plain field");
    return member;
  }

  private void unmapped(Member member, Branch parent, String key) {
    if (parent.dynamic.equals("false") && !key.isEmpty()) return;
    member.detour = Detour.toMapper(parent.name(), "has a key that the mapping lacks");
    member.allowsNull = parent.dynamic.equals("true") && !key.isEmpty();
    // A template may map an array before it looks at the items.
    member.allowsEmptyArray = member.allowsNull && !hasTemplates;
  }

  private Branch branchOf(String name, Map<String, Object> object, Branch parent) {
    return branches.computeIfAbsent(
        name,
        path -> {
          Branch branch =
              new Branch(
                  name + ".",
                  objectAt(object, "properties"),
                  dynamicOf(object, parent.dynamic),
                  columns.memory);
          ObjectMapper own = mapper.objectMappers().get(name);
          if (own.nested().isNested()) {
            branch.nestedPath =
                new FixedTerm(columns, NestedPathFieldMapper.name(created), own.nestedTypePath());
            branch.isInParent = own.nested().isIncludeInParent();
            branch.isInRoot = own.nested().isIncludeInRoot();
          }
          return branch;
        });
  }
}
