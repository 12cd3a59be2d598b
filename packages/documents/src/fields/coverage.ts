import { canonicalJson, isJsonObject, type JsonObject } from '@shardwright/base';
import { holdsFields } from '@shardwright/spec';

/**
 * The fields that indexing the document might add to the mapping, each with the kind of its value. One too
 * many only costs speed, so anything unusual is listed.
 */
export function unmappedFields(mapping: JsonObject, document: unknown): Set<string> {
  const found = new Set<string>();
  const listAll = (path: string, value: unknown): void => {
    if (Array.isArray(value)) {
      // A dynamic template can map an array before it looks at the items.
      if (mapping.dynamic_templates) found.add(`array ${path}`);
      for (const item of value) listAll(path, item);
    } else if (isJsonObject(value)) {
      found.add(`object ${path}`);
      for (const [key, member] of Object.entries(value)) listAll(`${path}.${key}`, member);
    } else if (value !== null) found.add(`${kindOf(value)} ${path}`);
  };
  const visitField = (
    parent: JsonObject,
    inherited: unknown,
    prefix: string,
    steps: string[],
    value: unknown,
  ): void => {
    if (String(parent.enabled) === 'false') return;
    const dynamic = String(parent.dynamic ?? inherited);
    const [name = '', ...rest] = steps;
    const field = childOf(parent, name);
    if (!field) {
      if (dynamic === 'false' || dynamic === 'strict' || childOf(parent, steps.join('.'))) return;
      // An array makes the objects that its dotted name leads through, even if it is empty.
      if (rest.length > 0 && value !== null) found.add(`object ${prefix}${steps.slice(0, -1).join('.')}`);
      listAll(prefix + steps.join('.'), value);
    } else if (!holdsFields(field)) {
      for (const target of [field.copy_to ?? []].flat().map(String)) {
        if (!isMapped(mapping, target)) visitField(mapping, true, '', target.split('.'), value);
      }
    } else if (rest.length > 0) visitField(field, dynamic, `${prefix}${name}.`, rest, value);
    else visitObject(field, dynamic, `${prefix}${name}.`, value);
  };
  const visitObject = (field: JsonObject, inherited: unknown, prefix: string, value: unknown): void => {
    if (Array.isArray(value)) for (const item of value) visitObject(field, inherited, prefix, item);
    if (!isJsonObject(value)) return;
    const isFlat = String(field.disable_objects) === 'true';
    for (const [key, member] of isFlat ? flatMembers(value) : Object.entries(value))
      visitField(field, inherited, prefix, isFlat ? [key] : key.split('.'), member);
  };
  visitObject(mapping, true, '', document);
  return found;
}

/** Under disable_objects, each value belongs to one field whose name is its whole path. */
function flatMembers(object: JsonObject, prefix = ''): [string, unknown][] {
  return Object.entries(object).flatMap(([key, member]) =>
    [member]
      .flat(Number.POSITIVE_INFINITY)
      .flatMap((item): [string, unknown][] =>
        isJsonObject(item) ? flatMembers(item, `${prefix}${key}.`) : [[prefix + key, item]],
      ),
  );
}

/** As near as can be told to the types that a dynamic template matches. */
function kindOf(value: unknown): string {
  if (typeof value === 'number') return Number.isInteger(value) ? 'long' : 'double';
  return typeof value === 'string' && /^\d{4}[-/]\d\d/.test(value) ? 'date' : typeof value;
}

export function pathOf(unmapped: string): string {
  return unmapped.slice(unmapped.indexOf(' ') + 1);
}

function childOf(parent: JsonObject | undefined, name: string): JsonObject | undefined {
  const fields = parent?.properties;
  const field = isJsonObject(fields) && Object.hasOwn(fields, name) ? fields[name] : undefined;
  return isJsonObject(field) ? field : undefined;
}

export function isMapped(mapping: JsonObject, path: string): boolean {
  const [name = '', ...rest] = path.split('.');
  const child = childOf(mapping, name);
  return childOf(mapping, path) !== undefined || (child !== undefined && isMapped(child, rest.join('.')));
}

/** The first field that `part` has and `whole` lacks, or has in another way. */
export function fieldOutside(part: JsonObject, whole: JsonObject, prefix = ''): string | undefined {
  // OpenSearch writes an object's type only while it has no fields.
  const own = ({ properties: _, ...rest }: JsonObject) => canonicalJson({ type: 'object', ...rest });
  for (const name of Object.keys(isJsonObject(part.properties) ? part.properties : {})) {
    const [mine = {}, theirs] = [childOf(part, name), childOf(whole, name)];
    const outside =
      theirs && own(mine) === own(theirs) ? fieldOutside(mine, theirs, `${prefix}${name}.`) : prefix + name;
    if (outside !== undefined) return outside;
  }
  return undefined;
}
