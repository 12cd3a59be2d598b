import { invalidSpec, sum } from '@shardwright/base';
import { LANES } from '@shardwright/documents';
import { encodeRecord, readRecord } from '@shardwright/engine';
import { jsonBytesOf } from '@shardwright/inputs';
import { count, fixedNameOf, renamer, type ValidLoadSpec } from '@shardwright/spec';
import { z } from 'zod';
import { assertAllRead, inputChecksOf } from '../shared/input-checks.js';
import type { JobOperation } from '../shared/operation.js';
import { shapingIdentityOf } from '../shared/plans.js';
import {
  assertAddsUp,
  assertWithinRejectLimit,
  publishRejects,
  recordCountsSchema,
  rejectedFilesOf,
  rejectedFilesSchema,
} from '../shared/rejects/job-rejects.js';
import { spillBytesOf } from '../shared/set-up-job.js';
import { partitionShuffle, partitionTasks } from '../shared/shuffle/partition-task.js';
import { draftForTarget, withTarget } from '../shared/target-plan.js';
import { bandTask, refreshTask, sortTask, streamKindOf, writeKindOf } from './load-tasks.js';
import { addResults } from './ordered-writer.js';
import { assertWritable, LOADED, type LoadPlan, loadChoicesSchema, loadPlanSchema } from './plan.js';
import { STALE } from './send-bulk.js';
import { startOf } from './since.js';

/** A pattern may stand for thousands of indexes, and each has this many bands in every spill. */
const MOST_BANDS_OF_A_PATTERN = 16;

export const loadResultSchema = z.object({
  formatVersion: z.literal(1),
  loadId: z.string(),
  location: z.string().optional(),
  /** The one that was read, if the input is a snapshot repository. The next load starts from it. */
  sourceSnapshot: z.string().optional(),
  /** `indexed` counts the writes that the target took, and `superseded` those that had an old external version. */
  records: recordCountsSchema,
  /** By outcome: created, updated, deleted, not_found, noop and stale. */
  results: z.record(z.string(), count),
  rejectedFiles: rejectedFilesSchema.optional(),
  warnings: z.array(z.string()),
});

export interface LoadResult extends z.infer<typeof loadResultSchema> {
  /** Its folder, for `since`. Undefined without an output. */
  location: string | undefined;
}

/**
 * In one process:  load ─▶ refresh ─▶ job commit
 * On workers:      partition ─▶ catalog ─▶ load ─▶ refresh ─▶ job commit
 *
 * A load between two snapshots always takes the second way.
 */
export const loadOperation: JobOperation<LoadPlan, ValidLoadSpec, LoadResult> = {
  name: 'load',
  planSchema: loadPlanSchema,

  async draft(store, request, existing) {
    const { spec, signal } = request;
    const { action, versionField, versionType, pipeline, as } = spec;
    if (versionField !== undefined && action !== undefined && action !== 'index' && action !== 'delete')
      throw invalidSpec(
        `OpenSearch takes an external version only with index and delete, not with ${action}.`,
      );
    if (
      spec.sinceSnapshot !== undefined &&
      ((action !== undefined && action !== 'index' && action !== 'create') || versionField !== undefined)
    )
      throw invalidSpec(
        '--since-snapshot writes and deletes whole documents. Leave --version-field out, and --action too unless it is create.',
      );
    return withTarget(spec, async (target) => {
      const since = await startOf(spec);
      const { plan, warnings } = await draftForTarget(target, store, {
        ...request,
        operation: 'load',
        existing,
        since,
      });
      const fixed = fixedNameOf(spec.index);
      if (fixed !== undefined && !plan.transform)
        await assertWritable(target, renamer(as)(fixed), spec, signal);
      const load = {
        target: target.url,
        as,
        action,
        versionField,
        versionType,
        pipeline,
        since: spec.fromNow ? 'now' : spec.since,
      };
      return { plan: { ...plan, ...loadChoicesSchema.parse(spec), load }, warnings };
    });
  },

  // About as many bands as splits, so that both stages have the same number of tasks to share out.
  withSplits(plan, { spec, isQueued }) {
    if (!isQueued && !plan.snapshot?.since) return plan;
    const most = Math.max(
      1,
      Math.min(
        plan.splits.length,
        fixedNameOf(plan.index.name) === undefined ? MOST_BANDS_OF_A_PATTERN : LANES,
      ),
    );
    return {
      ...plan,
      parts: { bytes: 1, most, indexBytes: Math.ceil(jsonBytesOf(plan)) },
      spillBytes: spillBytesOf(spec, plan),
    };
  },

  identityOf: (plan) => ({ load: plan.load, ...shapingIdentityOf(plan) }),
  withChoices: (plan, { maxRejected, createIndex, bulkBytes, bulkDocs }) => ({
    ...plan,
    maxRejected,
    createIndex,
    bulkBytes,
    bulkDocs,
  }),
  isPaced: () => true,

  kindsOf: (plan) => [
    ...inputChecksOf(plan),
    ...(plan.parts ? [sortTask, partitionShuffle.catalog, bandTask] : [streamKindOf(plan)]),
    refreshTask,
  ],
  check: assertWithinRejectLimit,
  marker: LOADED,

  async readResult(store) {
    const result = await readRecord(store, LOADED, loadResultSchema, { newest: 1 });
    return result && { ...result, location: store.location };
  },

  async publish(state) {
    const { store, plan } = state.job;
    const splits = plan.parts ? state.all(partitionTasks) : state.all(streamKindOf(plan));
    const results = addResults(state.all(writeKindOf(plan)).map((written) => written.results));
    assertAllRead(state, splits);
    const answered = sum(Object.values(results));
    // Between two snapshots, the records are the differences, and not all that was read to find them.
    const isDifference = plan.snapshot?.since !== undefined;
    const records = {
      read: isDifference ? answered + state.rejected : sum(splits.map(({ read }) => read)),
      indexed: answered - (results[STALE] ?? 0),
      superseded: results[STALE] ?? 0,
      dropped: isDifference ? 0 : sum(splits.map(({ dropped }) => dropped)),
      rejected: state.rejected,
    };
    assertAddsUp(records);
    const result: LoadResult = {
      formatVersion: 1,
      loadId: plan.jobId,
      location: store.location,
      ...(plan.snapshot && { sourceSnapshot: plan.snapshot.name }),
      records,
      results,
      ...rejectedFilesOf(state),
      warnings: mergeWarnings(plan),
    };
    await publishRejects(state);
    await store.create(LOADED, encodeRecord(result, 2));
    return result;
  },
};

function mergeWarnings({ source, snapshot, index, transform }: LoadPlan): string[] {
  const indexes = source?.indexes ?? snapshot?.definitions ?? [];
  if (indexes.length < 2 || transform || index.name.includes('{_index}')) return [];
  return [
    `Several indexes were loaded into ${index.name}, where documents that share an id overwrite one another. compare counts them.`,
  ];
}
