import type { JsonObject } from '@shardwright/base';
import { holdsFields } from '../index-templates.js';
import { translateAnalyzersOf } from './analysis.js';
import { translateDate } from './dates.js';
import { leaveOut, type Scope } from './scope.js';
import { isLogIndex } from './settings.js';

/** The parameters that are left out: of every field, or of the types that lack them in OpenSearch. */
const LEFT_OUT: { names: string[]; types?: RegExp; note?: string }[] = [
  { names: ['time_series_dimension', 'time_series_metric', 'synthetic_source_keep', 'on_script_error'] },
  { names: ['meta'], types: /^(constant_keyword|join|percolator)$/ },
  { names: ['ignore_malformed'], types: /^boolean$/, note: 'A record with a malformed value is rejected.' },
];
const SCRIPTED_TYPES = /^(keyword|long|double|boolean|date|date_nanos|ip|geo_point)$/;
/** What a log index has for index.mapping.ignore_above, unless it says otherwise. */
const IGNORE_ABOVE_OF_LOGS = 8191;

/** The parameters of a field whose type is one of OpenSearch's by now. */
export function translateParameters(given: JsonObject, scope: Scope): JsonObject {
  const type = String(given.type);
  if (given.script !== undefined && SCRIPTED_TYPES.test(type)) {
    const wayRound =
      'Its values are not in _source. Map it without the script, and compute it with --transform.';
    scope.refuse('A field cannot be filled by a script', wayRound);
  }
  if (type === 'rank_feature' && given.null_value !== undefined)
    scope.refuse(
      'A rank_feature has no null_value',
      'Map it without, and replace the nulls with --transform.',
    );
  if (given.similarity === 'classic')
    scope.refuse('There is no classic similarity', 'Leave it out to score by BM25.');

  let field = given;
  for (const { names, types, note } of LEFT_OUT)
    if (types?.test(type) ?? true) field = leaveOut(field, names, scope, note);
  // OpenSearch still lets an object have it.
  if (!holdsFields(field)) field = leaveOut(field, ['include_in_all'], scope);
  return translateDate(withIgnoreAbove(translateAnalyzersOf(field, scope), scope), scope);
}

function withIgnoreAbove(field: JsonObject, scope: Scope): JsonObject {
  const limit = scope.settings['index.mapping.ignore_above'] ?? (isLogIndex(scope) && IGNORE_ABOVE_OF_LOGS);
  if (!limit || 'ignore_above' in field || (field.type !== 'keyword' && field.type !== 'wildcard'))
    return field;
  scope.change(`The parameter ignore_above=${limit} is added`, 'Elasticsearch had it for the whole index.');
  return { ...field, ignore_above: Number(limit) };
}
