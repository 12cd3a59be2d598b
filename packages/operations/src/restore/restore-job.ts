import {
  hasCode,
  invalidSpec,
  itemAt,
  mapConcurrently,
  messageOf,
  type ProgressListener,
  type RunOptions,
  ShardwrightError,
  sum,
} from '@shardwright/base';
import { type Cluster, hasStatus, route, SNAPSHOT_NAME } from '@shardwright/opensearch';
import type { Store } from '@shardwright/storage';
import { type RestoreRecipe, repositoryNameOf, repositoryOf, restoreCalls } from '../build/restore-calls.js';
import { requireJobResult } from '../build/result.js';
import { moveAlias } from './alias.js';
import { awaitRecovery } from './await-recovery.js';
import { type ChosenIndex, checkName, chooseIndexes, type IndexChoice } from './choose-indexes.js';
import { compareCounts, type ShardCount } from './compare-counts.js';
import { preflight } from './preflight.js';

const PARALLEL_RESTORES = 4;

const ACCESS_ADVICE: Record<string, string> = {
  fs: "Every node must be able to read that folder, below its path.repo. If the nodes mount the job's folder elsewhere, name that place with --location.",
  s3: 'The nodes read the bucket with their own S3 client. Check its rights, or name another with --s3-client.',
  url: 'The nodes must have it in repositories.url.allowed_urls, and read it without credentials.',
};

export interface RestoreChoices extends RunOptions, IndexChoice {
  /** Moved to the new indexes once all their counts are right. */
  alias?: string | undefined;
  replicas?: number | undefined;
  /** Mounts the snapshot in place of copying it. */
  searchable?: boolean | undefined;
  /** The job's folder as the target's nodes see it, if they mount it elsewhere. */
  location?: string | undefined;
  /** Which of the target's S3 clients reads an s3:// job. */
  s3Client?: string | undefined;
}

export interface RestoredIndex {
  index: string;
  /** The name under which the repository stays registered. */
  repository: string;
  documents: number;
  shards: ShardCount[];
}

/** `documents` counts all the indexes. The other fields of an index are those of the first. */
export interface RestoreResult extends RestoredIndex {
  jobId: string;
  searchable: boolean;
  indexes: RestoredIndex[];
  alias?: { name: string; movedFrom: string[] };
  warnings: string[];
}

export async function restoreJob(
  store: Store,
  target: Cluster,
  choices: RestoreChoices,
): Promise<RestoreResult> {
  const { alias, replicas, searchable = false, signal } = choices;
  const job = await requireJobResult(store);
  const chosen = chooseIndexes(job, choices);
  const names = chosen.map(({ name }) => name);
  if (alias !== undefined) checkName(alias, 'alias', '--alias');
  if (alias !== undefined && names.includes(alias)) {
    throw invalidSpec(`The alias and the index cannot both be named ${alias}. Rename the index with --as.`);
  }
  if (replicas !== undefined && !(Number.isInteger(replicas) && replicas >= 0)) {
    throw invalidSpec('--replicas must be a whole number of 0 or more.');
  }

  choices.onProgress?.({ stage: 'checking the target' });
  const folder = (choices.location ?? store.location).replace(/\/+$/, '');
  const warnings = await preflight(target, job, chosen, { alias, searchable, location: folder }, signal);
  const sizeOf = ({ built }: ChosenIndex) => sum(built.shards.map(({ bytes }) => bytes));
  const total = sum(chosen.map(sizeOf));
  const doneByIndex = new Map<string, number>();
  const indexes: RestoredIndex[] = [];
  // A restore that has begun is seen through, even if another fails meanwhile.
  await mapConcurrently(chosen, { limit: PARALLEL_RESTORES, signal }, async (one) => {
    const { built, name } = one;
    const recipe = {
      jobId: job.jobId,
      index: built.name,
      snapshotUuid: built.snapshotUuid,
      location: `${folder}/${/^https?:/.test(folder) ? encodeURIComponent(built.name) : built.name}`,
      s3Client: choices.s3Client,
      as: name,
      replicas,
      searchable,
    };
    const onProgress: ProgressListener = (progress) => {
      if (progress.total !== undefined) doneByIndex.set(name, progress.done);
      choices.onProgress?.({ stage: 'restore', done: sum([...doneByIndex.values()]), total, unit: 'bytes' });
    };
    await startRestore(target, recipe, signal);
    await awaitRecovery(target, name, sizeOf(one), { ...choices, onProgress }).catch(async (error) => {
      throw await afterFailedRecovery(target, name, error);
    });
    const { shards, problems } = await compareCounts(target, name, built, signal);
    if (problems.length > 0) {
      const message = `${problems.slice(0, 5).join(' ')} The index is left for you to inspect, and no alias was moved.`;
      throw new ShardwrightError('VERIFY_FAILED', message);
    }
    indexes.push({
      index: name,
      repository: repositoryNameOf(recipe),
      documents: sum(shards.map(({ found }) => found)),
      shards,
    });
  }).catch((error) => {
    if (indexes.length === 0 || !(error instanceof ShardwrightError)) throw error;
    const done = indexes
      .map(({ index }) => index)
      .sort()
      .join(', ');
    throw new ShardwrightError(
      error.code,
      `${error.message} These are restored: ${done}. Choose the others with --index.`,
    );
  });

  indexes.sort((a, b) => names.indexOf(a.index) - names.indexOf(b.index));
  return {
    jobId: job.jobId,
    ...itemAt(indexes, 0),
    searchable,
    documents: sum(indexes.map(({ documents }) => documents)),
    indexes,
    ...(alias !== undefined && {
      alias: { name: alias, movedFrom: await moveAlias(target, alias, names, signal) },
    }),
    warnings,
  };
}

async function startRestore(
  target: Cluster,
  recipe: RestoreRecipe,
  signal: AbortSignal | undefined,
): Promise<void> {
  const [register, start] = restoreCalls(recipe);
  const { type } = repositoryOf(recipe);
  const unreachable = (reason: string) =>
    new ShardwrightError(
      'RESTORE_FAILED',
      `The target cannot read the snapshot at ${recipe.location}: ${reason}. ${ACCESS_ADVICE[type]}`,
    );
  let listing: { snapshots: { uuid: string }[] };
  try {
    await target.request(register.method, register.path, { body: register.body, signal });
    listing = await target.request('GET', `${register.path}/${SNAPSHOT_NAME}`, { signal });
  } catch (error) {
    if (!hasStatus(error, 400, 404, 500)) throw error;
    // This is refused, rightly, while a mounted index uses the repository.
    await target.request('DELETE', register.path).catch(() => {});
    throw unreachable(error.reason);
  }
  if (listing.snapshots[0]?.uuid !== recipe.snapshotUuid)
    throw unreachable('it finds the snapshot of another job there');
  await target.request(start.method, start.path, { body: start.body, signal });
}

async function afterFailedRecovery(target: Cluster, name: string, error: unknown): Promise<unknown> {
  if (hasCode(error, 'RESTORE_FAILED')) {
    // This restore made the index, and with a primary missing it keeps the whole cluster red.
    const outcome = await target.request('DELETE', route`/${name}`).then(
      () => `The partly restored ${name} was deleted`,
      () => `Delete the partly restored ${name}`,
    );
    return new ShardwrightError(
      'RESTORE_FAILED',
      `${messageOf(error)} ${outcome}; "shardwright verify" checks the snapshot's files.`,
    );
  }
  if (!(error instanceof ShardwrightError)) return error;
  const advice = `No alias was moved. The target may go on restoring ${name}; check it with "shardwright verify --target".`;
  return new ShardwrightError(error.code, `${error.message} ${advice}`);
}
