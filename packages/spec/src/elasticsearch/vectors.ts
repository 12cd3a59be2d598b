// Vectors go to k-NN's Lucene engine. It is the one that Elasticsearch uses, and it needs no native library.
import { isJsonObject, type JsonObject } from '@shardwright/base';
import { is, isBefore, type Scope, shown } from './scope.js';

const KNN_PLUGIN = 'opensearch-knn';
const OTHER_SCORES = 'The order of hits is the same, but their scores differ.';
const EVERY_ELEMENT: [string, Space][] = [
  ['l2_norm', { space: 'l2' }],
  ['cosine', { space: 'cosinesimil' }],
  ['max_inner_product', { space: 'innerproduct' }],
];

interface Space {
  space: string;
  note?: string;
}

/** By element_type: the data_type, and the space of each similarity. */
const ELEMENTS = new Map<string, { dataType?: string; spaces: Map<string, Space> }>([
  [
    'float',
    {
      spaces: new Map([
        ...EVERY_ELEMENT,
        [
          'dot_product',
          { space: 'cosinesimil', note: 'For vectors of length 1, that gives the same scores.' },
        ],
      ]),
    },
  ],
  [
    'byte',
    {
      dataType: 'byte',
      spaces: new Map([...EVERY_ELEMENT, ['dot_product', { space: 'innerproduct', note: OTHER_SCORES }]]),
    },
  ],
  ['bit', { dataType: 'binary', spaces: new Map([['l2_norm', { space: 'hamming', note: OTHER_SCORES }]]) }],
]);

export function translateDenseVector(field: JsonObject, scope: Scope): JsonObject {
  const { dims, element_type: element = 'float', index, similarity: named, index_options, ...rest } = field;
  // Where Elasticsearch indexes a vector, it writes the similarity into the mapping.
  const isIndexed = !is(index, false) && (named !== undefined || !scope.origin.isElasticsearch);
  // Unlike the cosine, the distance takes a vector of zeros.
  const similarity = shown(named ?? (isIndexed && element !== 'bit' ? 'cosine' : 'l2_norm'));
  const { dataType, spaces } = ELEMENTS.get(shown(element)) ?? {};
  const { space, note } = spaces?.get(similarity) ?? {};
  if (dims === undefined) scope.refuse('A knn_vector needs its dimension', 'Give the dense_vector "dims".');
  if (space === undefined) {
    const what = `There are no vectors with element_type=${shown(element)} and similarity=${similarity}`;
    scope.refuse(what, 'Map it as a knn_vector with a space_type of your choice.');
  }

  const data = dataType ? `, data_type=${dataType}` : '';
  const old = `dims=${shown(dims)}, element_type=${shown(element)}${isIndexed ? `, similarity=${similarity}` : ''}`;
  scope.change(
    `The type dense_vector (${old}) becomes knn_vector (dimension=${shown(dims)}${data}, space_type=${space}, engine=lucene)`,
    isIndexed ? note : 'It was not indexed, and now is.',
  );
  const parameters = graphOf(isJsonObject(index_options) ? index_options : {}, scope);
  requireKnn(scope);
  return {
    ...rest,
    type: 'knn_vector',
    dimension: dims,
    ...(dataType && { data_type: dataType }),
    method: { name: 'hnsw', engine: 'lucene', space_type: space, parameters },
  };
}

/** Both products have m=16 and ef_construction=100 by default. */
function graphOf(options: JsonObject, scope: Scope): JsonObject {
  const { type = 'hnsw' } = options;
  const parameters = graphParameters(options);
  if (Object.keys(options).length === 0) return parameters;
  const notes = [
    shown(type).includes('_') && 'The vectors are not quantized, so they need more memory.',
    shown(type).endsWith('flat') && 'A knn query is approximate, and a knn_score script is exact.',
  ];
  scope.change(
    `The parameter index_options=${shown(options)} becomes the method hnsw with ${shown(parameters)}`,
    notes.filter(Boolean).join(' '),
  );
  return parameters;
}

function graphParameters({ m, ef_construction }: JsonObject): JsonObject {
  const given = Object.entries({ m, ef_construction }).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, Number(value)]));
}

function requireKnn(scope: Scope): void {
  if (is(scope.settings['index.knn'], false))
    scope.at('index.knn=false').refuse('Vectors cannot be indexed', 'Set it to true.');
  scope.addPlugin(KNN_PLUGIN);
  const plugin = `The vectors need it, and the plugin ${KNN_PLUGIN} on the target and on any workers.`;
  scope.addSetting('index.knn', 'true', plugin);
  if (!isBefore(scope, '3.0.0'))
    scope.addSetting('index.knn.derived_source.enabled', 'false', 'That keeps each _source byte for byte.');
}

/** OpenSearch 3 has dropped the engine nmslib, and the index settings that stood in for a field's method. */
export function translateOldKnnVector(field: JsonObject, scope: Scope): JsonObject {
  const method = isJsonObject(field.method) ? field.method : methodInSettings(field, scope);
  if (isBefore(scope, '3.0.0') || method?.engine !== 'nmslib') return field;
  const space = shown(field.space_type ?? method.space_type ?? 'l2');
  if (!EVERY_ELEMENT.some(([, one]) => one.space === space)) {
    const wayRound = 'Map it with another space_type, or build with OpenSearch 2.';
    scope.refuse(`No engine but nmslib indexes space_type=${space}`, wayRound);
  }
  const parameters = graphParameters(isJsonObject(method.parameters) ? method.parameters : {});
  scope.change(`The engine nmslib becomes lucene, with space_type=${space} and ${shown(parameters)}`);
  requireKnn(scope);
  return { ...field, method: { name: 'hnsw', engine: 'lucene', space_type: space, parameters } };
}

function methodInSettings(field: JsonObject, { settings }: Scope): JsonObject | undefined {
  const [space_type, m, ef_construction] = ['space_type', 'algo_param.m', 'algo_param.ef_construction'].map(
    (name) => settings[`index.knn.${name}`],
  );
  const isUsed = is(settings['index.knn'], true) && field.model_id === undefined;
  if (!isUsed || (space_type ?? m ?? ef_construction) === undefined) return undefined;
  return { engine: 'nmslib', space_type, parameters: { m, ef_construction } };
}
