import type { JsonObject } from '@shardwright/base';
import { type FieldRule, is, isBefore, leaveOut, type Scope, shown } from './scope.js';
import { translateDenseVector, translateOldKnnVector } from './vectors.js';

const UNINDEXED = '{"type": "object", "enabled": false}, which keeps it in _source';
const xy = (type: string) => `Map it as ${type}, which needs the geospatial plugin, or as ${UNINDEXED}.`;

/** The types that have no equivalent, each with the way round. */
const REFUSED = new Map([
  ['histogram', `Map it as ${UNINDEXED}.`],
  ['rank_vectors', `Map it as a nested field that holds a knn_vector, or as ${UNINDEXED}.`],
  ['aggregate_metric_double', 'Map it as an object with a double for each metric.'],
  ['semantic_text', 'Map it as text, and make its embeddings again in a knn_vector field.'],
  ['passthrough', 'Map it as an object, with an alias for each field that is searched without its prefix.'],
  ['point', xy('xy_point')],
  ['shape', xy('xy_shape')],
  ['string', 'Map it as text or keyword.'],
]);

/** The first release that has the type or its equivalent, and the nearest type before that. */
const SINCE = new Map<string, [release: string, nearest: string]>([
  ['dense_vector', ['2.2.0', 'float']],
  ['flattened', ['2.7.0', 'object']],
  ['unsigned_long', ['2.8.0', 'long, if its values fit']],
  ['match_only_text', ['2.12.0', 'text']],
  ['constant_keyword', ['2.14.0', 'keyword']],
  ['wildcard', ['2.15.0', 'keyword']],
  ['version', ['3.2.0', 'keyword, which sorts 1.10 before 1.9']],
]);

const RULES = new Map<string, FieldRule>([
  ['dense_vector', translateDenseVector],
  ['knn_vector', translateOldKnnVector],
  ['flattened', translateFlattened],
  ['sparse_vector', translateSparseVector],
  ['constant_keyword', translateConstant],
  ['wildcard', translateWildcard],
  ['counted_keyword', (field, scope) => retyped(field, 'keyword', scope, 'A repeated value counts once.')],
]);

export function translateType(field: JsonObject, scope: Scope): JsonObject {
  const type = String(field.type);
  const [release, nearest] = SINCE.get(type) ?? [];
  const wayRound =
    release && isBefore(scope, release)
      ? `Build with OpenSearch ${release} or later, or map it as ${nearest}.`
      : REFUSED.get(type);
  if (wayRound === undefined) return RULES.get(type)?.(field, scope) ?? field;
  scope.refuse(`There is no type ${type}`, wayRound);
  return field;
}

function retyped(field: JsonObject, type: string, scope: Scope, note: string): JsonObject {
  scope.change(`The type ${field.type} becomes ${type}`, note);
  return { ...field, type };
}

/** A flat_object takes no parameters at all. */
function translateFlattened(field: JsonObject, scope: Scope): JsonObject {
  const wayRound = 'Map it as flat_object to do without that, or as an object with keyword fields.';
  if ((field.null_value ?? null) !== null) scope.refuse('A flat_object has no null_value', wayRound);
  if (is(field.split_queries_on_whitespace, true))
    scope.refuse('A flat_object has no split_queries_on_whitespace', wayRound);
  const flat = retyped(field, 'flat_object', scope, 'Its keys can be searched, but not aggregated.');
  const indexed = leaveOut(flat, ['ignore_above', 'index'], scope, 'A flat_object indexes every value.');
  const others = Object.keys(indexed).filter((name) => name !== 'type');
  return leaveOut(indexed, others, scope);
}

function translateSparseVector(field: JsonObject, scope: Scope): JsonObject {
  // The neural-search plugin has a type of this name, which always has a method.
  if (field.method !== undefined) return field;
  const features = retyped(field, 'rank_features', scope, 'Search it with rank_feature or neural_sparse.');
  return leaveOut(features, ['store', 'index_options'], scope);
}

function translateConstant(field: JsonObject, scope: Scope): JsonObject {
  const { value } = field;
  // Elasticsearch takes the value from the first document that has one, and then writes it into the mapping.
  if (value === undefined)
    return retyped(field, 'keyword', scope, 'It has no value yet, and OpenSearch demands one.');
  if (typeof value === 'string') return field;
  scope.change(`The parameter value=${shown(value)} becomes a string`);
  return { ...field, value: shown(value) };
}

function translateWildcard(field: JsonObject, scope: Scope): JsonObject {
  if (!scope.origin.isElasticsearch || !isBefore(scope, '3.0.0') || 'doc_values' in field) return field;
  scope.change('The parameter doc_values=true is added', 'OpenSearch 2 needs it to sort and aggregate.');
  return { ...field, doc_values: true };
}
