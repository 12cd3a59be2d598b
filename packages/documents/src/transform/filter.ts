import { type JsonTree, type TreeObject, valueAt } from '@shardwright/inputs';
import type { Filter } from '@shardwright/spec';
import { scalarOf } from './js-values.js';

type Scalar = ReturnType<typeof scalarOf>;

/** As in a query, a field with several values passes if one of them does, and null is no value. */
export function passes(document: TreeObject, filter: Filter): boolean {
  const values = valuesOf(valueAt(document, filter.field));
  const { exists, equals, in: among, gt, gte, lt, lte } = filter;
  const fits = (value: Scalar) =>
    (equals === undefined || compare(value, equals) === 0) &&
    (among === undefined || among.some((one) => compare(value, one) === 0)) &&
    (gt === undefined || compare(value, gt) > 0) &&
    (gte === undefined || compare(value, gte) >= 0) &&
    (lt === undefined || compare(value, lt) < 0) &&
    (lte === undefined || compare(value, lte) <= 0);
  const candidates =
    values.length === 0
      ? [null]
      : values.map((value) => (typeof value === 'string' ? scalarOf(value) : Number.NaN));
  const holds = (exists === undefined || exists === values.length > 0) && candidates.some(fits);
  return holds !== (filter.not ?? false);
}

function valuesOf(tree: JsonTree | undefined): JsonTree[] {
  if (tree === undefined || tree === 'null') return [];
  return Array.isArray(tree) ? tree.flatMap(valuesOf) : [tree];
}

/** NaN, which fails every test, for values of different kinds. */
function compare(a: Scalar, b: Scalar): number {
  const kindOf = (value: Scalar) => (typeof value === 'bigint' ? 'number' : typeof value);
  if (a === null || b === null) return a === b ? 0 : Number.NaN;
  if (kindOf(a) !== kindOf(b)) return Number.NaN;
  return a < b ? -1 : a > b ? 1 : a <= b ? 0 : Number.NaN;
}
