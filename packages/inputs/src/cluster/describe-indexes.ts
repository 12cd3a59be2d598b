import { compareVersions, invalidSpec, type JsonObject, range } from '@shardwright/base';
import { type Cluster, hasStatus, route, undefinedOnStatus } from '@shardwright/opensearch';
import { originOf } from '@shardwright/spec';
import { badReply, persevere, TRIES_FOR_A_SHARD, tooOld } from './search.js';

/** From this version of its indexes on, Elasticsearch leaves vectors out of a hit unless it is asked for them. */
const HIDES_VECTORS = { version: '9.2.0', created: 9_039_000 };

/** Takes the id of the version that created an index. */
export function hidesVectorsByDefault(created: number): boolean {
  return created >= HIDES_VECTORS.created && originOf(created, false).isElasticsearch;
}

export interface DescribedIndex {
  name: string;
  mappings: JsonObject;
  settings: Record<string, string>;
  /** That of the alias through which it is read. */
  filter: JsonObject | undefined;
  shards: number[];
  hidesVectors: boolean;
}

type Definition = Pick<DescribedIndex, 'mappings' | 'settings'> & {
  aliases?: Record<string, { search_routing?: string }>;
  data_stream?: string;
};

interface SearchShards {
  indices: Record<string, { filter?: JsonObject; aliases?: string[] }>;
  shards: { index: string; shard: number }[][];
}

/** The indexes that an expression names, in the order of their names. It refuses those that cannot be searched. */
export async function describeIndexes(
  cluster: Cluster,
  expression: string,
  signal: AbortSignal | undefined,
): Promise<DescribedIndex[]> {
  const get = <Reply>(path: string, query = {}) =>
    persevere(() => cluster.request<Reply>('GET', path, { query, signal }), signal, 3);
  const missing = () => invalidSpec(`The ${cluster.role} at ${cluster.url} has no index ${expression}.`);
  const all = await get<Record<string, Definition>>(route`/${expression}`, {
    flat_settings: true,
    expand_wildcards: 'open,closed',
  }).catch((error) => {
    throw hasStatus(error, 404) ? missing() : error;
  });
  const indexes = Object.entries(all).sort(([a], [b]) => (a < b ? -1 : 1));
  if (indexes.length === 0) throw missing();
  const elasticsearch = await elasticsearchVersionOf(cluster, signal);
  if (elasticsearch && compareVersions(elasticsearch, '7.0.0') < 0) throw tooOld(cluster, elasticsearch);
  for (const [name, { settings, data_stream: stream }] of indexes) {
    // A minus only takes away from what a wildcard has matched.
    const without =
      stream !== undefined && !expression.includes('*')
        ? `or name the other backing indexes of ${stream} in its place.`
        : `or leave it out: ${expression},-${name}`;
    if (settings['index.verified_before_close'] === 'true')
      throw invalidSpec(`${name} is closed, so its documents cannot be read. Open it, ${without}`);
    if (settings['index.frozen'] === 'true' || settings['index.search.throttled'] === 'true')
      throw invalidSpec(`${name} is frozen, so searches pass it over. Unfreeze it, ${without}`);
  }

  const describe = async () => {
    // This knows an alias's filter and routing, which a search of its indexes would not apply.
    const reply = await cluster.request<SearchShards>('GET', route`/${expression}/_search_shards`, {
      signal,
    });
    return indexes.map(([name, definition]): DescribedIndex => {
      const created = Number(definition.settings['index.version.created']);
      const hidesVectors = elasticsearch
        ? compareVersions(elasticsearch, HIDES_VECTORS.version) >= 0
        : hidesVectorsByDefault(created);
      const shards = shardsOf(cluster, name, definition, reply);
      return { ...definition, name, filter: reply.indices[name]?.filter, shards, hidesVectors };
    });
  };
  return persevere(describe, signal, TRIES_FOR_A_SHARD);
}

/** Undefined for OpenSearch, and if the cluster will not say. */
async function elasticsearchVersionOf(cluster: Cluster, signal: AbortSignal | undefined) {
  type Root = { version?: { number?: string; distribution?: string } };
  const ask = () =>
    cluster.request<Root>('GET', '/', { signal }).catch(undefinedOnStatus(400, 401, 403, 404));
  const { number, distribution } = (await persevere(ask, signal, 3))?.version ?? {};
  return distribution === 'opensearch' ? undefined : /^\d+\.\d+\.\d+/.exec(number ?? '')?.[0];
}

/** The list of shards to search lacks any that is away. So it counts only where an alias's routing picks from them. */
function shardsOf(
  cluster: Cluster,
  name: string,
  { settings, aliases }: Definition,
  reply: SearchShards,
): number[] {
  const listed = reply.indices[name];
  if (!listed) throw badReply(cluster, `left ${name} out of the indexes to search`);
  if (!listed.aliases?.some((alias) => aliases?.[alias]?.search_routing !== undefined))
    return range(Number(settings['index.number_of_shards']));
  if (reply.shards.some((copies) => copies.length === 0))
    throw badReply(cluster, `has a shard of ${name} with no working copy. Run this again once it has one`);
  return reply.shards.flatMap(([copy]) => (copy?.index === name ? copy.shard : []));
}
