import { ShardwrightError } from '@shardwright/core';
import { type Cluster, route } from './cluster.js';

interface CountReply {
  count: number;
  _shards: { total: number; successful: number };
}

/** Counts top-level documents. The shard statistics would count each nested object too. */
export async function countShard(
  cluster: Cluster,
  index: string,
  shard: number,
  signal?: AbortSignal,
): Promise<number> {
  const query = { preference: `_shards:${shard}` };
  const reply = await cluster.request<CountReply>('GET', route`/${index}/_count`, { query, signal });
  if (reply._shards.successful < reply._shards.total) {
    const code = cluster.role === 'sidecar' ? 'SIDECAR_FAILED' : 'TARGET_FAILED';
    throw new ShardwrightError(code, `Shard ${shard} of ${index} did not answer a count.`, {
      retryable: true,
    });
  }
  return reply.count;
}
