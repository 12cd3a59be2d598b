import { type Cluster, describeFailure, failureCodeOf } from '@shardwright/cluster';
import { backoffMs, type JsonObject, ShardwrightError, sleep } from '@shardwright/core';
import { batchFilter } from './batches.js';
import type { SourceIndex, SourcePlan } from './source-plan.js';

/** With the waits between them, about two minutes. */
export const MOST_FAILED_TRIES = 10;

export interface SearchHead {
  timed_out?: boolean;
  _shards?: { total: number; successful: number; failed: number; failures?: { reason?: unknown }[] };
}

export function waitAfterFailures(failures: number): number {
  return backoffMs(failures - 1, 250, 30_000);
}

/** For a reply that came, and cannot be trusted. Another try may fare better. */
export function badReply(cluster: Cluster, what: string): ShardwrightError {
  return new ShardwrightError(failureCodeOf(cluster.role), `The ${cluster.role} at ${cluster.url} ${what}.`, {
    retryable: true,
  });
}

/** A search answers 200 even when it has left documents out. */
export function assertWhole(cluster: Cluster, { timed_out, _shards: shards }: SearchHead): void {
  if (timed_out) throw badReply(cluster, 'ran out of time in a search');
  if (shards && shards.failed === 0 && shards.total > 0 && shards.successful >= shards.total) return;
  throw badReply(cluster, `did not search every shard: ${describeFailure(shards?.failures?.[0]?.reason)}`);
}

export function mayPass(error: unknown): boolean {
  return error instanceof ShardwrightError && error.retryable;
}

export async function persevere<Result>(
  work: () => Promise<Result>,
  signal: AbortSignal | undefined,
  tries = 5,
): Promise<Result> {
  for (let failures = 1; ; failures++) {
    try {
      return await work();
    } catch (error) {
      if (!mayPass(error) || failures === tries) throw error;
      await sleep(waitAfterFailures(failures), signal);
    }
  }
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

export function fieldChoiceOf({ fields, excludeFields }: SourcePlan['selection']): JsonObject {
  return fields || excludeFields
    ? { _source: { includes: fields ?? [], excludes: excludeFields ?? [] } }
    : {};
}

export function preferenceOf({ needsPrimaries }: SourceIndex, shard: number): string {
  return `_shards:${shard}${needsPrimaries ? '|_primary' : ''}`;
}

/** A default search pipeline may filter or change the hits. */
export function searchParamsOf({ hasSearchPipeline }: SourceIndex): Record<string, string> {
  return hasSearchPipeline ? { search_pipeline: '_none' } : {};
}
