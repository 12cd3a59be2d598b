import { guidingDefinitionOf, indexDefinitionOf, Translation } from '@shardwright/spec';
import { describe, expect, test } from 'vitest';
import {
  CASES,
  casesFor,
  date,
  field,
  madeBy,
  root,
  set,
  template,
  translate,
  UNCHANGED,
  VECTOR_CASES,
  VERSIONS,
} from '../../../test/support/elasticsearch-definitions.ts';

describe.each(VERSIONS)('for %s', (version) => {
  test.each(casesFor(version, CASES))('translates %s', (_, from, to) => {
    const before = structuredClone(from);
    const { body, lines, plugins } = translate(from, version);
    expect(body).toEqual(to);
    expect(lines).not.toEqual([]);
    expect([from, plugins.size]).toEqual([before, 0]);
    expect(translate(body, version)).toMatchObject({ body, lines: [] });
  });

  test.each(casesFor(version, UNCHANGED))('leaves %s as it is', (_, given) => {
    const { body, lines } = translate(given, version);
    const { mapping, settings } = indexDefinitionOf({ mapping: given });
    expect([JSON.stringify(body), lines]).toEqual([JSON.stringify({ mappings: mapping, settings }), []]);
  });

  test.each(casesFor(version, VECTOR_CASES))('translates vectors: %s', (_, from, to) => {
    const { body, plugins } = translate(from, version);
    const derived = version === '3.5.0' && { 'index.knn.derived_source.enabled': 'false' };
    expect(body).toEqual(field(to, { 'index.knn': 'true', ...derived }));
    expect([...plugins]).toEqual(['opensearch-knn']);
    expect(translate(body, version).lines).toEqual([]);
  });
});

test.each([
  ...[
    'histogram',
    'aggregate_metric_double',
    'semantic_text',
    'passthrough',
    'point',
    'shape',
    'rank_vectors',
  ].map((type) => [field({ type }), `no type ${type}: "f". Map it as`]),
  [field({ type: 'version' }), 'Build with OpenSearch 3.2.0 or later, or map it as keyword', '2.19.6'],
  [field({ type: 'flattened' }), 'Build with OpenSearch 2.7.0 or later', '2.5.0'],
  [field({ type: 'flattened', null_value: 'none' }), 'no null_value: "f"'],
  [field({ type: 'flattened', split_queries_on_whitespace: true }), 'no split_queries_on_whitespace: "f"'],
  [field({ type: 'dense_vector' }), '"f". Give the dense_vector "dims"'],
  [field({ type: 'dense_vector', dims: 2, element_type: 'bfloat16' }), 'element_type=bfloat16'],
  [field({ type: 'dense_vector', dims: 2 }, { knn: false }), 'index.knn=false. Set it to true'],
  [field({ type: 'knn_vector', method: { engine: 'nmslib', space_type: 'l1' } }), 'space_type=l1: "f"'],
  [field({ type: 'long', script: { source: 'emit(1)' } }), 'filled by a script: "f"'],
  [field({ type: 'text', similarity: 'classic' }), 'classic similarity: "f"'],
  [field({ type: 'rank_feature', null_value: 1 }), 'no null_value: "f"'],
  [field({ dynamic: 'runtime' }), 'dynamic=runtime: "f"'],
  [root({ runtime: { day: { type: 'keyword' } } }), 'no runtime fields: "day"'],
  [root({ _all: { enabled: true } }), 'copy_to'],
  [template({ match: '*', runtime: {} }), 'runtime fields: the dynamic template "t"'],
  [template({ match: '*', mapping: { type: 'histogram' } }), 'histogram: the dynamic template "t"'],
  [field({ subobjects: false, properties: { a: { type: 'long' }, 'a.b': { type: 'long' } } }), '"a" of "f"'],
  [
    root({ subobjects: false, properties: { a: { type: 'ip' }, 'a.b': { type: 'ip' } } }),
    '3.5.0 or later',
    '2.19.6',
  ],
  ...['yy-MM-dd', 'yyyy-MM-dd hh:mm', 'xxxx-ww', 'yyyy G'].map((format) => [
    madeBy(6, date(`date||${format}`)),
    `Joda date format ${format} has no equal`,
  ]),
  [set({ 'analysis.filter.s.synonyms_set': 'mine' }), 'index.analysis.filter.s.synonyms_set=mine'],
  [set({ 'similarity.s.type': 'classic' }), 'index.similarity.s.type=classic'],
  [set({ 'similarity.s.basic_model': 'be' }), 'DFR'],
])('refuses %j', (body, message, version = undefined) => {
  expect(() => translate(body, version)).toThrow(message);
});

test('a format that may not be Joda is kept, with a warning, under a type level without a version', () => {
  const { mappings } = date('yy-MM-dd');
  const { body, lines } = translate({ mappings: { _doc: mappings } });
  expect([body.mappings, lines]).toEqual([
    mappings,
    expect.arrayContaining([expect.stringContaining('yy-MM-dd is kept')]),
  ]);
});

test('one error names every field that has no equivalent, by its full path', () => {
  const histogram = { type: 'histogram' };
  const properties = {
    a: { type: 'nested', properties: { b: { properties: { c: histogram } } } },
    d: { type: 'text', fields: { e: { type: 'semantic_text' } } },
    f: histogram,
  };
  expect(() => translate(root({ properties }))).toThrow(
    /histogram: "a\.b\.c", "f"\. Map it .*\n- .*semantic_text: "d\.e"\. Map it .*\nChange --mapping/,
  );
});

test('thousands of fields in many indexes make one line, which names each field once', () => {
  const translation = new Translation('3.5.0');
  const names = Array.from({ length: 2000 }, (_, n) => `f${n}`);
  const given = (fields) => ({
    mapping: { properties: Object.fromEntries(fields.map((name) => [name, { type: 'flattened' }])) },
    settings: {},
  });
  for (let day = 0; day < 30; day++)
    translation.ofInput(`logs-${day}`, given(day < 2 ? [...names, 'rare'] : names), {});
  expect(translation.warnings()).toEqual([
    `The type flattened becomes flat_object: "${names.join('", "')}" in all 30 indexes; "rare" in logs-0, logs-1. Its keys can be searched, but not aggregated.`,
  ]);
});

test("the spec's settings replace the input's before those are judged, and reach the input's fields", () => {
  const translation = new Translation('3.5.0');
  const settings = { 'similarity.s.type': 'BM25', 'mapping.ignore_above': 7 };
  indexDefinitionOf({ settings }, translation);
  const { mappings, settings: given } = field({ type: 'keyword' }, { 'index.similarity.s.type': 'classic' });
  const { mapping } = translation.ofInput('old', { mapping: mappings, settings: given }, given);
  expect(mapping.properties.f).toEqual({ type: 'keyword', ignore_above: 7 });
  expect(() => translation.assertComplete()).not.toThrow();
});

test('a field named __proto__ is a field like any other', () => {
  const mappingWith = (type) => `{"properties":{"__proto__":{"type":"${type}"}}}`;
  const { body } = translate(root(JSON.parse(mappingWith('flattened'))));
  expect(JSON.stringify(body.mappings)).toBe(mappingWith('flat_object'));
});

test('a mapping that only guides the reading of records is translated, and nothing in it is refused', () => {
  const properties = { a: { type: 'flattened' }, b: { type: 'histogram' } };
  const { mapping } = guidingDefinitionOf({ mappings: { properties }, settings: { routing_path: ['a'] } });
  expect(mapping.properties).toEqual({ ...properties, a: { type: 'flat_object' } });
});
