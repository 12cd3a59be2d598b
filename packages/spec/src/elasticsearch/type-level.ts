// Before Elasticsearch 7, a mapping stood under the name of its type. Later versions still store it under "_doc".
import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';

export const DEFAULT_TYPE = '_default_';
/** Those parameters of a mapping whose values are objects. */
const OBJECT_PARAMETERS =
  /^((dynamic_)?properties|derived|composite|runtime|context_aware_grouping|_(?!doc$).*)$/;
const TYPE_CONTENT =
  /^(properties|dynamic(_templates|_date_formats)?|(date|numeric)_detection|_source|_routing|_all|_meta|_field_names)$/;

/** The names of the mapping's types, or none if it has no type level. */
export function typesOf(mapping: JsonObject): string[] {
  const isType = ([name, value]: [string, unknown]) => {
    if (!isJsonObject(value) || (name !== DEFAULT_TYPE && OBJECT_PARAMETERS.test(name))) return false;
    const keys = Object.keys(value);
    return name === '_doc' || keys.length === 0 || keys.some((key) => TYPE_CONTENT.test(key));
  };
  return Object.entries(mapping).every(isType) ? Object.keys(mapping) : [];
}

export function withoutType(mapping: JsonObject): JsonObject {
  const types = typesOf(mapping);
  const [type, other] = types.filter((name) => name !== DEFAULT_TYPE || types.length === 1);
  if (other) {
    throw invalidSpec(
      `The mapping has several types (${types.join(', ')}), and an index can have only one. Give a --mapping with the fields of all.`,
    );
  }
  return type === undefined ? mapping : (mapping[type] as JsonObject);
}
