// One case for each rule of the translation. The unit tests hold the rules to `to`, and real nodes are given each result.
import { indexDefinitionOf, Translation } from '@shardwright/spec';

export const VERSIONS = ['3.5.0', '2.19.6'];
export const CREATED = { 6: '6082399', 7: '7172899', 8: '8536000', openSearch1: '135249827' };

/** A create-index body, as a build of that version takes it. */
export function translate(body, version = VERSIONS[0]) {
  const translation = new Translation(version);
  const { mapping, settings } = indexDefinitionOf({ mapping: body }, translation);
  return {
    body: { mappings: mapping, settings },
    lines: translation.warnings(),
    plugins: translation.plugins,
  };
}

export const field = (f, settings = {}) => ({ mappings: { properties: { f } }, settings });
export const madeBy = (major, body) => ({
  ...body,
  settings: { ...body.settings, 'index.version.created': CREATED[major] },
});
export const root = (mappings) => ({ mappings, settings: {} });
export const set = (settings) => ({
  mappings: {},
  settings: Object.fromEntries(Object.entries(settings).map(([key, value]) => [`index.${key}`, value])),
});
export const template = (t) => root({ dynamic_templates: [{ t }] });
export const date = (format, rest = {}) => field({ type: 'date', format, ...rest });
const analyzer = (parts, others = {}) =>
  set({
    ...Object.fromEntries(
      Object.entries({ tokenizer: 'standard', ...parts }).map(([key, value]) => [
        `analysis.analyzer.a.${key}`,
        value,
      ]),
    ),
    ...others,
  });
const typed = (kind, type) => analyzer({ [kind]: 'x' }, { [`analysis.${kind}.x.type`]: type });
const keyword = { type: 'keyword' };
const long = { type: 'long' };
const properties = { n: long };
const flat = { type: 'flat_object' };
const flattened = { type: 'flattened' };
const leftOut = (settings) => [set(settings), set({})];
const clash = { a: long, 'a.max': long };
const everywhere = (one) => ({
  properties: { o: { type: 'nested', properties: { f: one } } },
  dynamic_templates: [{ t: { path_match: 'labels.*', mapping: one } }],
});

/** Each is [from, to], and then the only version that it applies to, if it does not apply to both. */
export const CASES = {
  'a type level': [root({ order: { properties } }), root({ properties })],
  'an empty type': [root({ order: {} }), root({})],
  'a default mapping': [
    root({ _default_: { dynamic: 'strict', properties: { k: keyword } }, doc: { properties } }),
    root({ dynamic: 'strict', properties: { k: keyword, n: long } }),
  ],
  'a stored default mapping': [
    madeBy(6, root({ _default_: { dynamic: 'strict' }, doc: { properties } })),
    root({ properties }),
  ],
  _all: [root({ _all: { enabled: false }, properties }), root({ properties })],
  include_in_all: [field({ ...keyword, include_in_all: false }), field(keyword)],
  'no runtime fields': [root({ runtime: {}, properties }), root({ properties })],
  'a synthetic source': [
    root({ _source: { mode: 'synthetic' }, synthetic_source_keep: 'arrays' }),
    root({ _source: {} }),
  ],
  'a disabled source': [root({ _source: { mode: 'disabled' } }), root({ _source: { enabled: false } })],
  flattened: [field({ ...flattened, ignore_above: 9, depth_limit: 3, meta: { a: 'b' } }), field(flat)],
  'flattened in an object and a template': [root(everywhere(flattened)), root(everywhere(flat))],
  sparse_vector: [field({ type: 'sparse_vector', store: true }), field({ type: 'rank_features' })],
  counted_keyword: [field({ type: 'counted_keyword' }), field(keyword)],
  'a constant without a value': [field({ type: 'constant_keyword' }), field(keyword)],
  'a constant number': [
    field({ type: 'constant_keyword', value: 5, meta: { a: 'b' } }),
    field({ type: 'constant_keyword', value: '5' }),
  ],
  'meta of a join': [
    field({ type: 'join', relations: { a: 'b' }, meta: { a: 'b' } }),
    field({ type: 'join', relations: { a: 'b' } }),
  ],
  wildcard: [madeBy(8, field({ type: 'wildcard' })), field({ type: 'wildcard', doc_values: true }), '2.19.6'],
  'a dimension in a multi-field': [
    field({ type: 'text', fields: { k: { ...keyword, time_series_dimension: true } } }),
    field({ type: 'text', fields: { k: keyword } }),
  ],
  'a metric': [
    field({ ...long, time_series_metric: 'gauge', synthetic_source_keep: 'all', on_script_error: 'fail' }),
    field(long),
  ],
  'a lenient boolean': [field({ type: 'boolean', ignore_malformed: true }), field({ type: 'boolean' })],
  'subobjects that do not clash': [
    field({ subobjects: false, properties: { 'a.b': long } }),
    field({ properties: { 'a.b': long } }),
  ],
  'subobjects that clash': [
    root({ subobjects: false, properties: clash }),
    root({ properties: clash, disable_objects: true }),
    '3.5.0',
  ],
  'ignore_above of the index': [
    field(keyword, { 'mapping.ignore_above': 5 }),
    field({ ...keyword, ignore_above: 5 }),
  ],
  'a log index': [
    field(keyword, { mode: 'logsdb' }),
    field({ ...keyword, ignore_above: 8191 }, { 'index.mapping.ignore_malformed': 'true' }),
  ],

  "Joda's year": [
    madeBy(6, date("YYYY-MM-dd 'YYYY'||epoch_millis")),
    date("yyyy-MM-dd 'YYYY'||epoch_millis"),
  ],
  "Joda's offsets": [madeBy(6, date('HH:mmZZ')), date('HH:mmXXX||HH:mmXX||HH:mmX')],
  "Joda's zone and brackets": [madeBy(6, date("[HH'h']ZZZ")), date("'['HH'h]'VV")],
  'Joda under a type level': [
    root({ _doc: { dynamic_date_formats: ['YYYY/MM'] } }),
    root({ dynamic_date_formats: ['yyyy/MM'] }),
  ],
  'the full name of a month': [
    madeBy(7, date('dd MMMM yyyy')),
    date('dd MMMM yyyy', { locale: 'en' }),
    '3.5.0',
  ],

  'lists of names': [
    template({ path_match: ['a.*', 'b'], unmatch: '*_n', mapping: keyword }),
    template({ path_match: 'a\\..*|b', unmatch: '.*_n', mapping: keyword, match_pattern: 'regex' }),
  ],
  'lists of types': [
    template({ match_mapping_type: ['long', 'double', 'date'], unmatch_mapping_type: 'date', mapping: long }),
    root({
      dynamic_templates: ['long', 'double'].map((type) => ({
        [`t_${type}`]: { match_mapping_type: type, mapping: long },
      })),
    }),
  ],
  'a template without conditions': [template({ mapping: long }), root({ dynamic_templates: [] })],

  'old filters': [
    analyzer({
      filter: ['standard', 'nGram', 'edgeNGram', 'delimited_payload_filter'],
      char_filter: ['htmlStrip'],
    }),
    analyzer({ filter: ['ngram', 'edge_ngram', 'delimited_payload'], char_filter: ['html_strip'] }),
  ],
  'a filter of the type standard': [typed('filter', 'standard'), analyzer({ filter: [] })],
  'a payload filter': [typed('filter', 'delimited_payload_filter'), typed('filter', 'delimited_payload')],
  'an edgeNGram filter': [typed('filter', 'edgeNGram'), typed('filter', 'edge_ngram'), '3.5.0'],
  'an nGram tokenizer': [typed('tokenizer', 'nGram'), typed('tokenizer', 'ngram'), '3.5.0'],
  'the edgeNGram tokenizer': [
    analyzer({ tokenizer: 'edgeNGram' }),
    analyzer({ tokenizer: 'edge_ngram' }),
    '3.5.0',
  ],
  standard_html_strip: [
    field({ type: 'text', analyzer: 'standard_html_strip' }),
    field({ type: 'text', analyzer: 'standard' }),
  ],
  'wide n-grams': [
    madeBy(6, set({ 'analysis.filter.x.type': 'ngram', 'analysis.filter.x.max_gram': '9' })),
    set({ 'analysis.filter.x.type': 'ngram', 'analysis.filter.x.max_gram': '9', max_ngram_diff: '8' }),
  ],
  'wide shingles': [
    madeBy(6, set({ 'analysis.filter.x.type': 'shingle', 'analysis.filter.x.max_shingle_size': '6' })),
    set({
      'analysis.filter.x.type': 'shingle',
      'analysis.filter.x.max_shingle_size': '6',
      max_shingle_diff: '5',
    }),
  ],

  'lifecycle and tiers': leftOut({
    'lifecycle.name': 'hot',
    'routing.allocation.include._tier_preference': 'data_hot',
  }),
  'a time series': leftOut({
    mode: 'time_series',
    routing_path: ['host'],
    'time_series.end_time': '2024-01-01',
  }),
  'other settings': leftOut({
    'mapping.source.mode': 'SYNTHETIC',
    'mapping.total_fields.ignore_dynamic_beyond_limit': 'true',
    'xpack.watcher.template.version': '11',
  }),
  'no soft deletes': leftOut({ 'soft_deletes.enabled': 'false' }),
  'a check that fixes': leftOut({ 'shard.check_on_startup': 'fix' }),
  'mapper.dynamic': [...leftOut({ 'mapper.dynamic': 'false' }), '2.19.6'],
  'an old merge setting': [...leftOut({ 'merge.policy.max_merge_at_once_explicit': '9' }), '3.5.0'],
  'a codec': [set({ codec: 'legacy_best_compression' }), set({ codec: 'best_compression' })],
  "the percolator's setting": [
    set({ 'percolator.map_unmapped_fields_as_string': 'true' }),
    set({ 'percolator.map_unmapped_fields_as_text': 'true' }),
  ],
};

/** These look like Elasticsearch's, and are as valid in OpenSearch. Each is [body], and then its only version. */
export const UNCHANGED = {
  'old parameters': [
    root({
      _field_names: { enabled: false },
      _data_stream_timestamp: { enabled: true },
      properties: {
        '@timestamp': { type: 'date', format: 'dateOptionalTime' },
        boosted: { type: 'text', boost: 2, meta: { unit: 'words' } },
        object: { type: 'object', include_in_all: false },
        shape: { type: 'geo_shape', tree: 'quadtree', precision: '1.0m', strategy: 'recursive' },
      },
    }),
  ],
  'shared types': [
    root({
      properties: {
        ...Object.fromEntries(
          ['wildcard', 'match_only_text', 'unsigned_long'].map((type) => [type, { type }]),
        ),
        constant: { type: 'constant_keyword', value: 'a' },
      },
    }),
  ],
  version: [field({ type: 'version' }), '3.5.0'],
  'fields that are named like parameters': [
    root({
      _meta: { type: 'flattened', runtime: { a: 1 } },
      properties: { type: keyword, script: keyword, subobjects: { properties: { runtime: long } } },
    }),
  ],
  "java.time's week": [date('YYYY-ww||yy-MM-dd')],
  'java.time in Elasticsearch 7': [madeBy(7, date('YYYY-ww'))],
  'java.time in Elasticsearch 6': [madeBy(6, date('8YYYY-ww'))],
  'what Joda and java.time share': [madeBy(6, date('yyyy/MM/dd hh:mm a||date||strict_year_month'))],
  'a filter of the type nGram': [typed('filter', 'nGram')],
  'an own filter with an old name': [
    analyzer({ filter: ['standard'] }, { 'analysis.filter.standard.type': 'lowercase' }),
  ],
  'the nGram tokenizer': [analyzer({ tokenizer: 'nGram' }), '2.19.6'],
};

const dense = (parameters) => field({ type: 'dense_vector', dims: 8, ...parameters });
const knn = (space_type, rest = {}, parameters = {}) => ({
  type: 'knn_vector',
  dimension: 8,
  ...rest,
  method: { name: 'hnsw', engine: 'lucene', space_type, parameters },
});
const old = { type: 'knn_vector', dimension: 8 };

/** These need the k-NN plugin. Each is [from, the field that it becomes], and then its only version. */
export const VECTOR_CASES = {
  'the default': [dense({}), knn('cosinesimil')],
  'what Elasticsearch 8 stores': [
    madeBy(
      8,
      dense({
        index: true,
        similarity: 'cosine',
        index_options: { type: 'int8_hnsw', m: 32, ef_construction: 50 },
      }),
    ),
    knn('cosinesimil', {}, { m: 32, ef_construction: 50 }),
  ],
  'what Elasticsearch 7 stores': [madeBy(7, dense({})), knn('l2')],
  'no index': [dense({ index: false }), knn('l2')],
  l2_norm: [dense({ similarity: 'l2_norm', index_options: { type: 'flat' } }), knn('l2')],
  dot_product: [dense({ similarity: 'dot_product' }), knn('cosinesimil')],
  max_inner_product: [dense({ similarity: 'max_inner_product' }), knn('innerproduct')],
  bytes: [
    dense({ element_type: 'byte', similarity: 'dot_product' }),
    knn('innerproduct', { data_type: 'byte' }),
  ],
  bits: [dense({ element_type: 'bit' }), knn('hamming', { data_type: 'binary' })],
  nmslib: [
    field({ ...old, method: { name: 'hnsw', engine: 'nmslib', parameters: { m: 8 } } }),
    knn('l2', {}, { m: 8 }),
    '3.5.0',
  ],
  'a method in the settings': [
    madeBy(
      'openSearch1',
      field(old, { knn: true, 'knn.space_type': 'cosinesimil', 'knn.algo_param.m': '8' }),
    ),
    knn('cosinesimil', {}, { m: 8 }),
    '3.5.0',
  ],
};

/** The cases of a table that apply to a version, each with its name in front. */
export function casesFor(version, table) {
  return Object.entries(table)
    .filter(([, parts]) => typeof parts.at(-1) !== 'string' || parts.at(-1) === version)
    .map(([name, parts]) => [name, ...parts]);
}
