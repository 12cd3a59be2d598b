import { digestOf, itemAt, mapConcurrently, type RunOptions, ShardwrightError, sum } from '@shardwright/base';
import { JobState } from '@shardwright/engine';
import { type Cluster, checkRepository, describeFailure, route } from '@shardwright/opensearch';
import type { Store } from '@shardwright/storage';
import { buildOperation } from '../build/build-operation.js';
import type { Sample } from '../build/manifests.js';
import { buildsOf, requireOutline } from '../build/outline.js';
import type { BuildState } from '../build/plan.js';
import { requireJobResult } from '../build/result.js';
import { parsePlan, readStoredPlan } from '../shared/stored-plan.js';
import { type ChosenIndex, chooseIndexes, holderOf, type IndexChoice } from './choose-indexes.js';
import { compareCounts, type ShardCount } from './compare-counts.js';

export interface VerifyResult {
  jobId: string;
  /** True if there are no problems. */
  ok: boolean;
  problems: string[];
  /** The Lucene files that were read and checked. */
  snapshot: { files: number; bytes: number };
  /** The first of `targets`. */
  target?: VerifiedIndex;
  targets?: VerifiedIndex[];
}

export interface VerifiedIndex {
  index: string;
  shards: ShardCount[];
  sampled: number;
}

export interface VerifyChoices extends RunOptions, IndexChoice {}

export async function verifyJob(
  store: Store,
  target: Cluster | undefined,
  choices: VerifyChoices,
): Promise<VerifyResult> {
  const job = await requireJobResult(store);
  const chosen = chooseIndexes(job, choices);
  // The target first: a wrong URL should not cost a read of the whole snapshot.
  const live = target ? await checkTarget(store, target, chosen, choices.signal) : [];

  const snapshot = { files: 0, bytes: 0 };
  const problems: string[] = [];
  for (const { built } of chosen) {
    const { layout, files, bytes, problems: found } = await checkRepository(store, built.name, choices);
    problems.push(...found);
    if (layout && layout.snapshotUuid !== built.snapshotUuid) {
      problems.push(
        `The repository of ${built.name} holds the snapshot ${layout.snapshotUuid}, and this job built ${built.snapshotUuid}.`,
      );
    }
    snapshot.files += files;
    snapshot.bytes += bytes;
  }
  problems.push(...live.flatMap((one) => one.problems));
  const targets = live.map(({ index, shards, sampled }) => ({ index, shards, sampled }));
  return {
    jobId: job.jobId,
    ok: problems.length === 0,
    problems,
    snapshot,
    ...(target && { target: itemAt(targets, 0), targets }),
  };
}

async function checkTarget(store: Store, target: Cluster, chosen: ChosenIndex[], signal?: AbortSignal) {
  let state: BuildState | undefined;
  return mapConcurrently(chosen, { limit: 1, signal }, async ({ built, name }) => {
    const holder = holderOf({ built, name });
    const { shards, problems } = await compareCounts(target, holder, built, signal);
    if (shards.length === 0) return { index: name, shards, problems, sampled: 0 };
    state ??= await readState(store);
    const known = state;
    const samples = requireOutline(known)
      .shards.filter(({ index }) => index.name === built.name)
      .map((shard) => buildsOf(known, shard).flatMap((build) => build.samples));
    const missed = await mapConcurrently(samples, { limit: 4, signal }, (some) =>
      checkSamples(target, holder, some, signal),
    );
    return {
      index: name,
      shards,
      problems: [...problems, ...missed.flat()],
      sampled: sum(samples.map((some) => some.length)),
    };
  });
}

async function readState(store: Store): Promise<BuildState> {
  const record = await readStoredPlan(store);
  if (record)
    return new JobState({
      store,
      operation: buildOperation,
      plan: parsePlan(store, buildOperation, record),
    }).refresh();
  throw new ShardwrightError(
    'NOT_FOUND',
    `${store.location}/_job is missing, and it holds the ids to sample. Copy it too.`,
  );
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
