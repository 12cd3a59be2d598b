import { invalidSpec, type JsonObject, retry, ShardwrightError, triesWithin } from '@shardwright/base';
import { type Cluster, describeFailure, failureCodeOf, hasStatus, route } from '@shardwright/opensearch';
import { batchFilter } from './batches.js';
import type { Slice, SourceIndex, SourcePlan } from './source-plan.js';

export const MOST_FAILED_TRIES = triesWithin(120_000);

/** For a shard that is away when a job begins. */
export const TRIES_FOR_A_SHARD = triesWithin(15_000);

export interface SearchHead {
  timed_out?: boolean;
  _shards?: { total: number; successful: number; failed: number; failures?: { reason?: unknown }[] };
}

/** For a reply that came, and cannot be trusted. Another try may fare better. */
export function badReply(cluster: Cluster, what: string, isOutage = false): ShardwrightError {
  return new ShardwrightError(failureCodeOf(cluster.role), `The ${cluster.role} at ${cluster.url} ${what}.`, {
    retryable: true,
    isOutage,
  });
}

export function tooOld({ role, url }: Cluster, version = '6 or older'): ShardwrightError {
  return invalidSpec(
    `The ${role} at ${url} is Elasticsearch ${version}, and only 7 and later can be searched. Take a snapshot there, and give its repository as --input.`,
  );
}

/** A search answers 200 even when it has left documents out. */
export function assertWhole(cluster: Cluster, { timed_out, _shards: shards }: SearchHead): void {
  if (timed_out) throw badReply(cluster, 'ran out of time in a search');
  if (shards && shards.failed === 0 && shards.total > 0 && shards.successful >= shards.total) return;
  throw badReply(cluster, `did not search every shard: ${describeFailure(shards?.failures?.[0]?.reason)}`);
}

/** For a call to a live cluster that is safe to repeat. */
export function persevere<Result>(
  work: () => Promise<Result>,
  signal: AbortSignal | undefined,
  tries = 5,
): Promise<Result> {
  return retry(work, { tries, signal });
}

/** All that a document must match to be read. */
export function filterOf(
  selection: SourcePlan['selection'],
  index: SourceIndex,
  batch: string,
  ...more: JsonObject[]
): JsonObject {
  return {
    bool: { filter: [selection.query, index.filter, batchFilter(selection, batch), ...more].filter(Boolean) },
  };
}

/** The documents of one batch whose sequence numbers lie in a range. */
export function rangeFilterOf(
  selection: SourcePlan['selection'],
  index: SourceIndex,
  { batch, after, upTo }: Pick<Slice, 'batch' | 'after' | 'upTo'>,
): JsonObject {
  return filterOf(selection, index, batch, { range: { _seq_no: { gt: after, lte: upTo } } });
}

/** Always spelled out, since the k-NN plugin may leave vectors out of a search that says nothing. */
export function fieldChoiceOf(
  { fields, excludeFields }: SourcePlan['selection'],
  index: SourceIndex,
): JsonObject {
  const choice = {
    ...((fields || excludeFields) && { includes: fields ?? [], excludes: excludeFields ?? [] }),
    ...(index.hidesVectors && { exclude_vectors: false }),
  };
  return { _source: Object.keys(choice).length > 0 ? choice : true };
}

export function preferenceOf({ needsPrimaries }: SourceIndex, shard: number): string {
  return `_shards:${shard}${needsPrimaries ? '|_primary' : ''}`;
}

/** A default search pipeline may filter or change the hits. */
export function searchParamsOf({ hasSearchPipeline }: SourceIndex): Record<string, string> {
  return hasSearchPipeline ? { search_pipeline: '_none' } : {};
}

/** Returns false if the user may not. */
export async function refresh(
  cluster: Cluster,
  index: string,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  try {
    const { _shards } = await cluster.request<{
      _shards: { failed: number; failures?: { status?: string }[] };
    }>('POST', route`/${index}/_refresh`, { signal });
    if (_shards.failed === 0) return true;
    if (_shards.failures?.some(({ status }) => status === 'FORBIDDEN')) return false;
    throw badReply(cluster, `failed to refresh ${index}`);
  } catch (error) {
    if (hasStatus(error, 403)) return false;
    throw error;
  }
}
