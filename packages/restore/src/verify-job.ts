import { type Cluster, describeFailure, route } from '@shardwright/cluster';
import { digestOf, itemAt, mapConcurrently, type RunOptions, ShardwrightError, sum } from '@shardwright/core';
import { type BuiltIndex, JobState, readPlan, requireJobResult, type Sample } from '@shardwright/job';
import { checkRepository } from '@shardwright/snapshot';
import type { Store } from '@shardwright/store';
import { compareCounts, type ShardCount } from './compare-counts.js';
import { checkName } from './restore-job.js';

export interface VerifyResult {
  jobId: string;
  /** True if there are no problems. */
  ok: boolean;
  problems: string[];
  /** The Lucene files that were read and checked. */
  snapshot: { files: number; bytes: number };
  target?: { index: string; shards: ShardCount[]; sampled: number };
}

export interface VerifyChoices extends RunOptions {
  /** The name of the restored index. By default, the one that it was built under. */
  as?: string | undefined;
}

export async function verifyJob(
  store: Store,
  target: Cluster | undefined,
  choices: VerifyChoices,
): Promise<VerifyResult> {
  const job = await requireJobResult(store);
  const built = itemAt(job.indexes, 0);
  const name = choices.as ?? built.name;
  checkName(name, 'index', '--as');
  // The target first: a wrong URL should not cost a read of the whole snapshot.
  const live = target && (await checkTarget(store, target, name, built, choices.signal));

  const { layout, files, bytes, problems } = await checkRepository(store, built.name, choices);
  if (layout && layout.snapshotUuid !== built.snapshotUuid) {
    problems.push(
      `The repository holds the snapshot ${layout.snapshotUuid}, and this job built ${built.snapshotUuid}.`,
    );
  }
  const all = [...problems, ...(live?.problems ?? [])];
  return {
    jobId: job.jobId,
    ok: all.length === 0,
    problems: all,
    snapshot: { files, bytes },
    ...(live && { target: { index: name, shards: live.shards, sampled: live.sampled } }),
  };
}

async function checkTarget(
  store: Store,
  target: Cluster,
  name: string,
  built: BuiltIndex,
  signal?: AbortSignal,
) {
  const { shards, problems } = await compareCounts(target, name, built, signal);
  if (shards.length === 0) return { shards, problems, sampled: 0 };
  const plan = await readPlan(store);
  if (!plan) {
    throw new ShardwrightError(
      'NOT_FOUND',
      `${store.location}/_job is missing, and it holds the ids to sample. Copy it too.`,
    );
  }
  const samples = (await new JobState({ store, plan }).refresh()).all('build').map((build) => build.samples);
  const missed = await mapConcurrently(samples, { limit: 4, signal }, (some) =>
    checkSamples(target, name, some, signal),
  );
  return {
    shards,
    problems: [...problems, ...missed.flat()],
    sampled: sum(samples.map((some) => some.length)),
  };
}

async function checkSamples(
  target: Cluster,
  name: string,
  samples: Sample[],
  signal?: AbortSignal,
): Promise<string[]> {
  if (samples.length === 0) return [];
  type Reply = { docs: { found?: boolean; _source?: unknown; error?: unknown }[] };
  const body = { docs: samples.map(({ id, routing }) => ({ _id: id, routing })) };
  const { docs } = await target.request<Reply>('POST', route`/${name}/_mget`, { body, signal });
  return samples.flatMap(({ id, sourceDigest }, place) => {
    const { found, _source, error } = itemAt(docs, place);
    const call = `GET of ${JSON.stringify(id)} from ${name}`;
    if (error) return `${call} failed: ${describeFailure(error)}.`;
    if (!found) return `${call} finds nothing.`;
    return digestOf(_source) === sourceDigest
      ? []
      : `${call} gives another source than the one that was built.`;
  });
}
