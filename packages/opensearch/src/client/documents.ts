import { ShardwrightError } from '@shardwright/base';
import { type Cluster, failureCodeOf, route } from './cluster.js';

interface CountReply {
  hits: { total: { value: number } };
  _shards: { total: number; successful: number };
}

export interface CountOptions {
  signal?: AbortSignal | undefined;
  /** For an index with a default search pipeline, which may filter. Versions without pipelines refuse this. */
  skipPipeline?: boolean;
}

/** Counts top-level documents. The shard statistics would count each nested object too. */
export async function countShard(
  cluster: Cluster,
  index: string,
  shard: number,
  { signal, skipPipeline }: CountOptions,
): Promise<number> {
  const query = {
    preference: `_shards:${shard}`,
    size: 0,
    track_total_hits: true,
    ...(skipPipeline && { search_pipeline: '_none' }),
  };
  const reply = await cluster.request<CountReply>('GET', route`/${index}/_search`, { query, signal });
  if (reply._shards.successful < reply._shards.total) {
    throw new ShardwrightError(
      failureCodeOf(cluster.role),
      `Shard ${shard} of ${index} did not answer a count.`,
      {
        retryable: true,
      },
    );
  }
  return reply.hits.total.value;
}
