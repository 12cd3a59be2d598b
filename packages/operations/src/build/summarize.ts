import { ShardwrightError, sum } from '@shardwright/base';
import { type RepositoryLayout, SNAPSHOT_NAME } from '@shardwright/opensearch';
import { timestampFieldOf } from '@shardwright/spec';
import { locationOf } from '@shardwright/storage';
import { overwriteWarnings } from '../shared/overwrites.js';
import { assertAddsUp, rejectedFilesOf } from '../shared/rejects/job-rejects.js';
import { partitionTasks } from '../shared/shuffle/partition-task.js';
import { BUILDS, type BuildOutput, TEMPLATES } from './manifests.js';
import { buildsOf, finalTemplate, type JobIndex, type JobShard } from './outline.js';
import type { BuildState } from './plan.js';
import { restoreCalls, streamTemplateCall } from './restore-calls.js';
import { type BuiltIndex, type JobResult, RESULT_FORMAT } from './result.js';
import { addUpSlowWays } from './shard/slow-ways.js';
import { mismatchWarnings, placementWarnings } from './warnings.js';

export function describeIndex(
  state: BuildState,
  index: JobIndex,
  shards: JobShard[],
  { snapshotUuid, indexName }: RepositoryLayout,
): BuiltIndex {
  const { store, plan } = state.job;
  const repository = locationOf(store, index.name);
  const builds = shards.map((shard) => buildsOf(state, shard));
  const slowWays = addUpSlowWays(builds.flat().flatMap((build) => build.slowWays ?? []));
  const { mapping } = finalTemplate(state, index);
  return {
    name: index.name,
    ...(plan.dataStream && {
      dataStream: { backingIndex: indexName, timestampField: timestampFieldOf(mapping) },
    }),
    repository,
    snapshot: SNAPSHOT_NAME,
    snapshotUuid,
    shards: builds.map((parts, shard) => ({
      shard,
      documents: sum(parts.map(({ indexed }) => indexed)),
      bytes: sum(parts.flatMap(({ blobs }) => blobs.map(({ size }) => size))),
      ...(parts.length > 1 && { parts: parts.length }),
    })),
    mapping,
    settings: index.settings,
    ...(slowWays.length > 0 && { slowWays }),
    restore: [
      ...restoreCalls({ jobId: plan.jobId, index: index.name, snapshotUuid, location: repository }),
      ...(plan.dataStream ? [streamTemplateCall(index.name, { mapping, settings: index.settings })] : []),
    ],
  };
}

export function summarize(state: BuildState, indexes: BuiltIndex[]): JobResult {
  const { store, plan } = state.job;
  const [partitions, builds] = [state.all(partitionTasks), state.all(BUILDS)];
  const records = {
    read: sum(partitions.map(({ read }) => read)),
    indexed: sum(builds.map(({ indexed }) => indexed)),
    superseded: sum(builds.map(({ superseded }) => superseded)),
    dropped: sum(partitions.map(({ dropped }) => dropped)),
    rejected: state.rejected,
  };
  assertAddsUp(records);
  if (indexes.length === 0) {
    const message = `No document was left to name an index after ${plan.index.name} (${JSON.stringify(records)}). Check the input with --dry-run.`;
    throw new ShardwrightError('BAD_RECORD', message);
  }
  const added = sum(partitions.map((partition) => partition.added));
  return {
    formatVersion: RESULT_FORMAT,
    jobId: plan.jobId,
    location: store.location,
    opensearchVersion: plan.opensearchVersion,
    components: state.get(TEMPLATES).components,
    writer: writerOf(builds),
    ...(plan.snapshot && { sourceSnapshot: plan.snapshot.name }),
    records,
    ...(added > 0 && { added }),
    ...rejectedFilesOf(state),
    indexes,
    warnings:
      records.indexed === 0
        ? ['The index is empty: no record was indexed.']
        : [
            ...placementWarnings(plan, partitions),
            ...overwriteWarnings(
              builds.flatMap(({ overwrites }) => overwrites ?? []),
              !plan.dataStream,
            ),
            ...mismatchWarnings(plan, builds),
          ],
  };
}

function writerOf(builds: BuildOutput[]): JobResult['writer'] {
  const [first = 'stock', other] = new Set(
    builds.flatMap(({ blobs, fromColumns, writer = 'stock' }) =>
      blobs.length === 0 ? [] : fromColumns ? 'columns' : writer,
    ),
  );
  return other ? 'mixed' : first;
}
