import { isJsonObject, type JsonObject } from '@shardwright/base';
import { holdsFields } from '../index-templates.js';
import { is, isBefore, leaveOut, type Scope, shown } from './scope.js';

const DISABLE_OBJECTS_SINCE = '3.5.0';

/** The parameters that only objects have, the root among them. */
export function translateObject(
  object: JsonObject,
  scope: Scope,
  { isRoot }: { isRoot: boolean },
): JsonObject {
  if (String(object.dynamic).toLowerCase() === 'runtime') {
    const wayRound = 'Set "dynamic" to true to index new fields, or to false to keep them only in _source.';
    scope.refuse('There is no dynamic=runtime', wayRound);
  }
  const { subobjects, ...rest } = object;
  if (subobjects === undefined) return object;
  if (is(subobjects, true)) return leaveOut(object, ['subobjects'], scope);
  const clashes = clashesIn(object);
  if (clashes.length === 0) {
    const note = 'Dotted names become objects, and are searched by the same names.';
    return leaveOut(object, ['subobjects'], scope, note);
  }
  // Below the root, disable_objects does not index the dotted fields that the mapping lists under their own names.
  if (isRoot && !isBefore(scope, DISABLE_OBJECTS_SINCE)) {
    scope.change(`The parameter subobjects=${shown(subobjects)} becomes disable_objects=true`);
    return { ...rest, disable_objects: true };
  }
  const later = isRoot ? `, or build with OpenSearch ${DISABLE_OBJECTS_SINCE} or later` : '';
  for (const name of clashes) {
    scope
      .at(isRoot ? `"${name}"` : `"${name}" of ${scope.subject}`)
      .refuse('A field cannot have both a value and fields below it', `Rename it with --steps${later}.`);
  }
  return rest;
}

/** The fields that hold a value, and whose names other fields continue with a dot. */
function clashesIn({ properties }: JsonObject): string[] {
  const fields = Object.entries(isJsonObject(properties) ? properties : {});
  const parents = new Set(
    fields.flatMap(([name]) => [...name.matchAll(/\./g)].map(({ index }) => name.slice(0, index))),
  );
  return fields
    .filter(([name, field]) => parents.has(name) && isJsonObject(field) && !holdsFields(field))
    .map(([name]) => name);
}
