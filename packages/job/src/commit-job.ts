import { itemAt, type Logger, mapConcurrently, ShardwrightError, sum } from '@shardwright/base';
import {
  FIRST_ROOT,
  parseRepositoryRoot,
  type RepositoryLayout,
  SNAPSHOT_NAME,
  shardOfBlob,
  stitchedPath,
} from '@shardwright/opensearch';
import { locationOf, readWhole, type Store } from '@shardwright/storage';
import { blobKey } from './attempt.js';
import { addUpSlowWays } from './build/slow-ways.js';
import { discard } from './commit-task.js';
import type { JobIndex } from './indexes.js';
import { type BuiltIndex, type JobResult, type RecordCounts, readJobResult } from './job-result.js';
import { folderOf, type JobState } from './job-state.js';
import { fieldOutside } from './mapping/coverage.js';
import { overwriteWarnings } from './overwrites.js';
import { REJECTED_REASONS, REJECTED_RECORDS, SUCCESS, TEMPORARY } from './paths.js';
import { assertWithinRejectLimit, publishRejects } from './rejects.js';
import { restoreCalls } from './restore-calls.js';
import { encodeRecord, RESULT_FORMAT_VERSION } from './stored-record.js';
import { mismatchWarnings, placementWarnings } from './warnings.js';

const PARALLEL_COPIES = 16;

export interface CommitOptions {
  maxRejected: number;
  logger: Logger;
  signal?: AbortSignal | undefined;
}

/**
 * Publishes a job whose tasks are all committed. Every byte that it writes follows from the manifests,
 * so it can be killed anywhere and run again, and several may run at once.
 */
export async function commitJob(state: JobState, options: CommitOptions): Promise<JobResult> {
  const { store } = state.job;
  const result =
    (await readJobResult(store)) ??
    (await publish(state, options).catch(async (error) => {
      // Another committer may have finished, and removed the files that we were copying.
      const finished = await readJobResult(store);
      if (!finished) throw error;
      return finished;
    }));
  await discard(store, TEMPORARY, options.logger);
  return result;
}

async function publish(state: JobState, { maxRejected, signal }: CommitOptions): Promise<JobResult> {
  const { store } = state.job;
  const pool = { limit: PARALLEL_COPIES, signal };
  const repositories = await mapConcurrently(state.indexes(), pool, async (index) => {
    const root = await readWhole(store, blobKey(folderOf(state.finalTemplate(index)), FIRST_ROOT));
    const rootKey = `${index.name}/${FIRST_ROOT}`;
    return {
      index,
      root,
      rootKey,
      layout: parseRepositoryRoot(root),
      isPublished: (await store.size(rootKey)) !== undefined,
    };
  });
  const result = summarize(
    state,
    repositories.map(({ index, layout }) => describeIndex(state, index, layout)),
  );

  // Every blob of every index is in place before the first root is written.
  if (!repositories.some(({ isPublished }) => isPublished)) {
    await assertWithinRejectLimit(state, maxRejected);
    for (const index of state.indexes()) assertShardsAgree(state, index);
    const copies = repositories.flatMap(({ index, layout }) => stitchedCopies(state, index, layout));
    await mapConcurrently(copies, pool, (copy) => place(store, copy));
    if (result.records.rejected > 0) await publishRejects(state);
  }
  // The commit point: without a root there is no snapshot, and with it there is the whole one.
  const unpublished = repositories.filter(({ isPublished }) => !isPublished);
  await mapConcurrently(unpublished, pool, ({ rootKey, root }) => store.create(rootKey, root));
  await store.create(SUCCESS, encodeRecord(result, 2));
  return result;
}

/** Restore never compares a mapping with the segments, so a field that a shard mapped by itself must be caught here. */
function assertShardsAgree(state: JobState, index: JobIndex): void {
  for (const [shard, { mapping }] of state.buildsOf(index).entries()) {
    const field = mapping && fieldOutside(mapping, state.finalTemplate(index).mapping);
    if (field === undefined) continue;
    throw new ShardwrightError(
      'MAPPING_CONFLICT',
      `Shard ${shard} of ${index.name} mapped the field "${field}" in a way of its own. Give it a type in the mapping, and build again under a new job id.`,
    );
  }
}

interface Copy {
  from: string;
  to: string;
  size: number;
}

function stitchedCopies(state: JobState, index: JobIndex, layout: RepositoryLayout): Copy[] {
  const repository = index.name;
  const template = state.finalTemplate(index);
  const builds = state.buildsOf(index);
  const isReplaced = (name: string) => Boolean(builds[shardOfBlob(layout, name) ?? -1]?.blobs.length);
  const fromTemplate = template.blobs
    .filter(({ name }) => name !== FIRST_ROOT && !isReplaced(name))
    .map(({ name, size }) => ({
      from: blobKey(folderOf(template), name),
      to: `${repository}/${name}`,
      size,
    }));
  const fromShards = builds.flatMap((build, shard) =>
    build.blobs.map(({ name, size }) => ({
      from: blobKey(folderOf(build), name),
      to: `${repository}/${stitchedPath(name, itemAt(layout.shards, shard))}`,
      size,
    })),
  );
  return [...fromTemplate, ...fromShards];
}

async function place(store: Store, { from, to, size }: Copy): Promise<void> {
  if ((await store.size(to)) === size) return;
  await store.copy(from, to);
  const found = await store.size(to);
  if (found !== size) {
    const message = `${locationOf(store, from)} has ${found} bytes, not the ${size} that were written. Build again under a new job id.`;
    throw new ShardwrightError('CORRUPT', message);
  }
}

function countRecords(state: JobState): RecordCounts {
  const builds = state.all('build');
  const records = {
    read: sum(state.all('partition').map(({ read }) => read)),
    indexed: sum(builds.map(({ indexed }) => indexed)),
    superseded: sum(builds.map(({ superseded }) => superseded)),
    dropped: sum(state.all('partition').map(({ dropped }) => dropped)),
    rejected: state.rejectedSoFar(),
  };
  if (records.read !== records.indexed + records.superseded + records.dropped + records.rejected) {
    const message = `The job's manifests do not add up (${JSON.stringify(records)}). Build again under a new job id.`;
    throw new ShardwrightError('CORRUPT', message);
  }
  return records;
}

function describeIndex(state: JobState, index: JobIndex, { snapshotUuid }: RepositoryLayout): BuiltIndex {
  const { store, plan } = state.job;
  const repository = locationOf(store, index.name);
  const slowWays = addUpSlowWays(state.buildsOf(index).flatMap((build) => build.slowWays ?? []));
  return {
    name: index.name,
    repository,
    snapshot: SNAPSHOT_NAME,
    snapshotUuid,
    shards: state.buildsOf(index).map(({ indexed, blobs }, shard) => ({
      shard,
      documents: indexed,
      bytes: sum(blobs.map(({ size }) => size)),
    })),
    mapping: state.finalTemplate(index).mapping,
    settings: index.settings,
    ...(slowWays.length > 0 && { slowWays }),
    restore: restoreCalls({ jobId: plan.jobId, index: index.name, snapshotUuid, location: repository }),
  };
}

function writerOf(state: JobState): JobResult['writer'] {
  const [first = 'stock', other] = new Set(
    state
      .all('build')
      .flatMap(({ blobs, fromColumns, writer = 'stock' }) =>
        blobs.length === 0 ? [] : fromColumns ? 'columns' : writer,
      ),
  );
  return other ? 'mixed' : first;
}

function summarize(state: JobState, indexes: BuiltIndex[]): JobResult {
  const { store, plan } = state.job;
  const records = countRecords(state);
  if (indexes.length === 0) {
    const message = `No document was left to name an index after ${plan.index.name} (${JSON.stringify(records)}). Check the input with --dry-run.`;
    throw new ShardwrightError('BAD_RECORD', message);
  }
  const partitions = state.all('partition');
  const added = sum(partitions.map((partition) => partition.added));
  const rejectedFiles = {
    records: locationOf(store, REJECTED_RECORDS),
    reasons: locationOf(store, REJECTED_REASONS),
  };
  return {
    formatVersion: RESULT_FORMAT_VERSION,
    jobId: plan.jobId,
    location: store.location,
    opensearchVersion: plan.opensearchVersion,
    components: state.get('template').components,
    writer: writerOf(state),
    records,
    ...(added > 0 && { added }),
    ...(records.rejected > 0 && { rejectedFiles }),
    indexes,
    warnings:
      records.indexed === 0
        ? ['The index is empty: no record was indexed.']
        : [
            ...placementWarnings(plan, partitions),
            ...overwriteWarnings(state.all('build').flatMap(({ overwrites }) => overwrites ?? [])),
            ...mismatchWarnings(plan, state.all('build')),
          ],
  };
}
