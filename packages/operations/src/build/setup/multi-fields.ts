import { isJsonObject, type JsonObject } from '@shardwright/base';

const membersOf = (value: unknown): JsonObject => (isJsonObject(value) ? value : {});

/**
 * A mapping with the multi-fields that `whole` has added to its fields. A later generation of a data stream often has
 * one more, which is growth like any new field, and no conflict.
 */
export function withMultiFieldsOf(part: JsonObject, whole: JsonObject): JsonObject {
  const theirs = membersOf(whole.properties);
  const properties = Object.entries(membersOf(part.properties)).map(([name, field]) => [
    name,
    withMultiFieldsOf(membersOf(field), membersOf(theirs[name])),
  ]);
  return {
    ...part,
    ...(isJsonObject(whole.fields) && { fields: { ...whole.fields, ...membersOf(part.fields) } }),
    properties: Object.fromEntries(properties),
  };
}
