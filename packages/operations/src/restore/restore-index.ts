import {
  type AbortScope,
  abortScope,
  type RunOptions,
  ShardwrightError,
  sleep,
  sum,
} from '@shardwright/base';
import { type Cluster, hasStatus, replicasAskedFor, route } from '@shardwright/opensearch';
import type { Store } from '@shardwright/storage';
import { type RestoreRecipe, restoreCalls } from '../build/restore-calls.js';
import { awaitRecovery, awaitSearchable, ShardLost } from './await-recovery.js';
import { type ChosenIndex, holderOf } from './choose-indexes.js';
import { compareCounts, type ShardCount } from './compare-counts.js';
import { findOwnIndex } from './own-index.js';
import { patiently } from './patiently.js';
import { provideRepository } from './register.js';
import { provideTemplate, type StreamTemplate } from './stream-template.js';

const LOOK_EVERY_MS = 200;

export interface IndexRestore extends ChosenIndex {
  recipe: RestoreRecipe;
  /** An earlier run has started it. */
  isBegun: boolean;
  /** Whether the target lets us read its cluster state. */
  seesShards: boolean;
}

/** Takes one index from wherever it stands to having the right counts. */
export async function restoreIndex(
  target: Cluster,
  store: Store,
  restore: IndexRestore,
  options: RunOptions,
): Promise<{ shards: ShardCount[]; template: StreamTemplate | undefined }> {
  const { built, recipe, isBegun, seesShards } = restore;
  const name = holderOf(restore);
  const scope = abortScope(options.signal);
  const run = { ...options, signal: scope.signal };
  const totalBytes = sum(built.shards.map(({ bytes }) => bytes));
  try {
    if (!isBegun) await provideRepository(target, recipe, run);
    const template = built.dataStream && (await provideTemplate(target, restore, recipe.replicas, run));
    if (!isBegun) await patiently(run, () => start(target, store, restore, scope));
    const isSettled = seesShards && (await awaitRecovery(target, name, totalBytes, run));
    if (!isSettled) await awaitSearchable(target, restore, totalBytes, run);
    const { shards, problems } = await patiently(run, () => compareCounts(target, name, built, run.signal));
    if (problems.length === 0) return { shards, template };
    const cause = isBegun ? ' An earlier run restored it, so it may have taken writes since.' : '';
    const message = `${problems.slice(0, 5).join(' ')}${cause} The index is left for you to inspect, and no alias was moved.`;
    throw new ShardwrightError('VERIFY_FAILED', message);
  } catch (error) {
    throw error instanceof ShardLost ? await afterLostShard(target, restore, error) : error;
  } finally {
    scope.abort(new Error('the restore has ended'));
    scope.release();
  }
}

/**
 * Returns once the index exists. Without the cluster state, only the reply to this call can tell of a failed shard. So
 * it is then left open until the restore ends, and aborts the scope if a shard has failed.
 */
async function start(target: Cluster, store: Store, restore: IndexRestore, scope: AbortScope): Promise<void> {
  const { recipe, name, seesShards } = restore;
  const { signal } = scope;
  const [, { path, body }] = restoreCalls(recipe);
  const isThere = async () =>
    (await findOwnIndex(target, store, restore, { ...recipe, signal })) !== undefined;
  // The reply to an earlier try may have been lost. And a closed index that has appeared meanwhile would be overwritten.
  if (await isThere()) return;
  const waiting = seesShards
    ? {}
    : { query: { wait_for_completion: true }, timeoutMs: Number.POSITIVE_INFINITY };
  const answered = target
    .request<{ snapshot?: { shards: { failed: number } } }>('POST', path, { body, signal, ...waiting })
    .then(({ snapshot }) => {
      if (snapshot?.shards.failed)
        scope.abort(
          new ShardLost(`The target cannot restore every shard of ${name}. Its log has the cause.`),
        );
      return true;
    });
  try {
    const look = () => sleep(LOOK_EVERY_MS, signal).then(isThere);
    while (!(await (seesShards ? answered : Promise.race([answered, look()]))));
  } catch (error) {
    if (!hasStatus(error, 400, 500)) throw error;
    // Another run of the same command may have come first.
    if (!(await isThere())) throw refusedStart(name, error.reason);
  }
}

function refusedStart(name: string, reason: string): ShardwrightError {
  const advice = replicasAskedFor(reason);
  const next = advice === undefined ? 'Nothing was restored' : `Restore with --replicas ${advice}`;
  return new ShardwrightError('RESTORE_FAILED', `The target refuses to restore ${name}: ${reason}. ${next}.`);
}

/** A primary of this index was never restored, and that keeps the whole cluster red. */
async function afterLostShard(
  target: Cluster,
  chosen: ChosenIndex,
  error: ShardLost,
): Promise<ShardwrightError> {
  const name = holderOf(chosen);
  const outcome = await target
    .request('DELETE', route`/${name}`)
    .catch((refusal) => {
      // A stream's only index goes with the stream. One that has rolled over holds newer documents, and stays.
      if (!chosen.built.dataStream || !hasStatus(refusal, 400) || !/write index/.test(refusal.reason))
        throw refusal;
      return target.request('DELETE', route`/_data_stream/${chosen.name}`);
    })
    .then(
      () => `The partly restored ${name} was deleted`,
      () => `Delete the partly restored ${chosen.name}`,
    );
  const message = `${error.message} ${outcome}; "shardwright verify" checks the snapshot's files.`;
  return new ShardwrightError('RESTORE_FAILED', message);
}
