import { mapConcurrently } from '@shardwright/base';
import { type Cluster, countShard, route, undefinedOnStatus } from '@shardwright/opensearch';
import type { BuiltIndex } from '../build/result.js';

export interface ShardCount {
  shard: number;
  expected: number;
  found: number;
}

export interface CountComparison {
  /** Empty if the index is missing or has another number of shards. */
  shards: ShardCount[];
  problems: string[];
}

type SettingsReply = Record<string, { settings: { index: { number_of_shards: string } } }>;

export async function compareCounts(
  target: Cluster,
  name: string,
  built: BuiltIndex,
  signal: AbortSignal | undefined,
): Promise<CountComparison> {
  const reply = await target
    .request<SettingsReply>('GET', route`/${name}/_settings/index.number_of_shards`, { signal })
    .catch(undefinedOnStatus(404));
  const indexes = Object.values(reply ?? {});
  const only = (problem: string) => ({ shards: [], problems: [problem] });
  if (indexes.length === 0) return only(`The target has no index ${name}. Restore it, or name it with --as.`);
  if (indexes.length > 1) return only(`${name} stands for ${indexes.length} indexes. Name one with --as.`);
  const shardCount = Number(indexes[0]?.settings.index.number_of_shards);
  if (shardCount !== built.shards.length) {
    return only(`${name} has ${shardCount} shards, and the snapshot has ${built.shards.length}.`);
  }
  const skipPipeline = 'index.search.default_pipeline' in built.settings;
  const shards = await mapConcurrently(built.shards, { limit: 8, signal }, async ({ shard, documents }) => ({
    shard,
    expected: documents,
    found: await countShard(target, name, shard, { signal, skipPipeline }),
  }));
  const problems = shards
    .filter(({ expected, found }) => expected !== found)
    .map(
      ({ shard, expected, found }) => `Shard ${shard} of ${name} has ${found} documents, not ${expected}.`,
    );
  return { shards, problems };
}
