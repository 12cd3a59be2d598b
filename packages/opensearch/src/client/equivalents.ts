/** What OpenSearch says of a type or setting that only Elasticsearch has, and what it has in its place. */
const EQUIVALENTS: [RegExp, string][] = [
  [/type \[flattened\]/, 'OpenSearch calls that type flat_object.'],
  [
    /type \[dense_vector\]/,
    'OpenSearch calls that type knn_vector, with "dimension", and needs --plugins opensearch-knn for it.',
  ],
  [/type \[sparse_vector\]/, 'The nearest type in OpenSearch is rank_features.'],
  [/type \[(point|shape)\]/, 'OpenSearch calls those types xy_point and xy_shape.'],
  [/type \[string\]/, 'That type is now text or keyword.'],
  [/type \[(version|counted_keyword)\]/, 'The nearest type in this OpenSearch is keyword.'],
  [/unsupported parameters: +\[runtime/i, 'OpenSearch has "derived" fields in place of "runtime" ones.'],
  [
    /unknown setting \[index\.lifecycle\./,
    'OpenSearch has Index State Management (ISM) in place of lifecycle policies. Set that setting to null in --settings, and attach an ISM policy after the restore.',
  ],
];

/** Advice on a refusal of a mapping or settings, if it is about something of Elasticsearch's. */
export function equivalentOf(reason: string): string | undefined {
  return EQUIVALENTS.find(([pattern]) => pattern.test(reason))?.[1];
}
