import { itemAt, type Logger, mapConcurrently, ShardwrightError, sum } from '@shardwright/core';
import {
  FIRST_ROOT,
  parseRepositoryRoot,
  type RepositoryLayout,
  SNAPSHOT_NAME,
  shardOfBlob,
  stitchedPath,
} from '@shardwright/snapshot';
import { locationOf, readWhole, type Store } from '@shardwright/store';
import { blobKey } from './attempt.js';
import { discard } from './commit-task.js';
import { type JobResult, type RecordCounts, readJobResult } from './job-result.js';
import { folderOf, type JobState } from './job-state.js';
import { REJECTED_REASONS, REJECTED_RECORDS, SUCCESS, TEMPORARY } from './paths.js';
import { assertWithinRejectLimit, publishRejects } from './rejects.js';
import { restoreCalls } from './restore-calls.js';
import { encodeRecord, FORMAT_VERSION } from './stored-record.js';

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
  const { store, plan } = state.job;
  const root = await readWhole(store, blobKey(folderOf(state.finalTemplate()), FIRST_ROOT));
  const layout = parseRepositoryRoot(root);
  const result = summarize(state, layout);
  const rootKey = `${plan.index.name}/${FIRST_ROOT}`;

  if ((await store.size(rootKey)) === undefined) {
    await assertWithinRejectLimit(state, maxRejected);
    await mapConcurrently(stitchedCopies(state, layout), { limit: PARALLEL_COPIES, signal }, (copy) =>
      place(store, copy),
    );
    if (result.records.rejected > 0) await publishRejects(state);
    signal?.throwIfAborted();
    // The commit point: without a root there is no snapshot, and with it there is the whole one.
    await store.create(rootKey, root);
  }
  await store.create(SUCCESS, encodeRecord(result, 2));
  return result;
}

interface Copy {
  from: string;
  to: string;
  size: number;
}

function stitchedCopies(state: JobState, layout: RepositoryLayout): Copy[] {
  const repository = state.job.plan.index.name;
  const template = state.finalTemplate();
  const builds = state.all('build');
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
    dropped: 0,
    rejected: state.rejectedSoFar(),
  };
  if (records.read !== records.indexed + records.superseded + records.dropped + records.rejected) {
    const message = `The job's manifests do not add up (${JSON.stringify(records)}). Build again under a new job id.`;
    throw new ShardwrightError('CORRUPT', message);
  }
  return records;
}

function summarize(state: JobState, { snapshotUuid }: RepositoryLayout): JobResult {
  const { store, plan } = state.job;
  const { jobId, index, routingField } = plan;
  const records = countRecords(state);
  const repository = locationOf(store, index.name);
  const warnings: string[] = [];
  if (records.indexed === 0) warnings.push('The index is empty: no record was indexed.');
  else if (routingField !== undefined && state.all('partition').every(({ routed }) => routed === 0)) {
    warnings.push(`No record has the routing field "${routingField}", so all were routed by id.`);
  }
  const rejectedFiles = {
    records: locationOf(store, REJECTED_RECORDS),
    reasons: locationOf(store, REJECTED_REASONS),
  };
  return {
    formatVersion: FORMAT_VERSION,
    jobId,
    location: store.location,
    opensearchVersion: plan.opensearchVersion,
    components: state.get('template').components,
    records,
    ...(records.rejected > 0 && { rejectedFiles }),
    indexes: [
      {
        name: index.name,
        repository,
        snapshot: SNAPSHOT_NAME,
        snapshotUuid,
        shards: state.all('build').map(({ indexed, blobs }, shard) => ({
          shard,
          documents: indexed,
          bytes: sum(blobs.map(({ size }) => size)),
        })),
        mapping: state.finalTemplate().mapping,
        settings: index.settings,
        restore: restoreCalls({ jobId, index: index.name, snapshotUuid, location: repository }),
      },
    ],
    warnings,
  };
}
