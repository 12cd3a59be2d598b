import { isJsonObject, type JsonObject } from '@shardwright/core';

/**
 * Whether indexing the document is sure to leave the mapping as it is. A wrong "no" only costs speed,
 * so anything unusual gets one.
 */
export function mappingCovers(mapping: JsonObject, document: unknown): boolean {
  // A dynamic template can map an array before it looks at the items.
  const mapsNothing = (value: unknown): boolean =>
    value === null || (Array.isArray(value) && !mapping.dynamic_templates && value.every(mapsNothing));
  const coversField = (parent: JsonObject, inherited: unknown, steps: string[], value: unknown): boolean => {
    if (String(parent.enabled) === 'false') return true;
    const dynamic = String(parent.dynamic ?? inherited);
    const [name = '', ...rest] = steps;
    const field = childOf(parent, name);
    if (!field)
      return dynamic === 'false' || dynamic === 'strict' || (rest.length === 0 && mapsNothing(value));
    if (!isObjectField(field))
      return [field.copy_to ?? []].flat().every((target) => isMapped(mapping, String(target)));
    return rest.length > 0 ? coversField(field, dynamic, rest, value) : coversObject(field, dynamic, value);
  };
  const coversObject = (field: JsonObject, inherited: unknown, value: unknown): boolean => {
    if (Array.isArray(value)) return value.every((item) => coversObject(field, inherited, item));
    if (!isJsonObject(value)) return true;
    return Object.entries(value).every(([key, member]) =>
      coversField(field, inherited, key.split('.'), member),
    );
  };
  return coversObject(mapping, true, document);
}

export function isObjectField(field: JsonObject): boolean {
  return field.type === undefined || field.type === 'object' || field.type === 'nested';
}

function childOf(parent: JsonObject | undefined, name: string): JsonObject | undefined {
  const fields = parent?.properties;
  const field = isJsonObject(fields) && Object.hasOwn(fields, name) ? fields[name] : undefined;
  return isJsonObject(field) ? field : undefined;
}

function isMapped(mapping: JsonObject, path: string): boolean {
  return path.split('.').reduce<JsonObject | undefined>(childOf, mapping) !== undefined;
}
