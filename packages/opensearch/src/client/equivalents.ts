/** What OpenSearch says of the commonest types and settings that only Elasticsearch has. */
const OF_ELASTICSEARCH =
  /type \[(flattened|dense_vector|counted_keyword)\]|unknown setting \[index\.(lifecycle\.|mode\])/;

/** Advice on a refusal of something that a build translates. Only a job that began untranslated can meet one. */
export function equivalentOf(reason: string): string | undefined {
  if (!OF_ELASTICSEARCH.test(reason)) return undefined;
  return "That is Elasticsearch's. A new job translates it, so build again with another --job-id.";
}
