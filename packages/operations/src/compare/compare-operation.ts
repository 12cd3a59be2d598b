import { invalidSpec } from '@shardwright/base';
import { encodeRecord, readRecord } from '@shardwright/engine';
import { queryOf, type ValidCompareSpec } from '@shardwright/spec';
import { fieldHintsOf } from '../shared/field-hints.js';
import { assertAllRead, inputChecksOf } from '../shared/input-checks.js';
import type { JobOperation } from '../shared/operation.js';
import { shapingIdentityOf } from '../shared/plans.js';
import { draftForTarget, withTarget } from '../shared/target-plan.js';
import { countTask } from './count-task.js';
import { matchTask } from './match-task.js';
import { type ComparePlan, comparePlanSchema, targetPipelinesFor } from './plan.js';
import { writeReportFiles } from './report-files.js';
import {
  COMPARED,
  type CompareResult,
  compareResultOf,
  compareResultSchema,
  findingsOf,
  keepsCounts,
} from './result.js';
import { sampleTask } from './sample-task.js';
import { fingerprintTask, sourceShuffle } from './source-side.js';
import { scanTask, targetShuffle, targetTask } from './target-side.js';

/**
 * partition ─▶ catalog ──────────┬─▶ match, count ─▶ job commit
 * target ─▶ scan ─▶ scancatalog ─┘
 *
 * For a sample: sample, target ─▶ job commit
 */
export const compareOperation: JobOperation<ComparePlan, ValidCompareSpec, CompareResult> = {
  name: 'compare',
  planSchema: comparePlanSchema,

  async draft(store, request, existing) {
    const { spec } = request;
    const { as, sample, ignoreFields = [], batchBy, batch, report, deletes, outputCredentials } = spec;
    if (sample !== undefined && deletes !== undefined)
      throw invalidSpec('A sample cannot find extra documents. Leave --sample out.');
    const {
      plan,
      warnings,
      counts = [],
      targetIndexes,
    } = await withTarget(spec, (target) =>
      draftForTarget(target, store, { ...request, operation: 'compare', existing }),
    );
    if (sample !== undefined && !plan.source)
      throw invalidSpec('--sample needs a cluster as input. Files and snapshots are compared whole.');
    if (
      sample !== undefined &&
      targetIndexes.some((one) => one.data_stream) &&
      !(as ?? spec.index).startsWith('.ds-')
    )
      throw invalidSpec(
        '--sample fetches documents by id, which a data stream does not allow. Leave --sample out.',
      );
    const batchField = spec.batchField && fieldHintsOf(spec, []).renamed(spec.batchField);
    const selection = {
      query: queryOf(spec.targetQuery, '--target-query'),
      allowPartialSource: true,
      batchField,
      batchBy,
      batch,
    };
    return {
      plan: {
        ...plan,
        ...targetPipelinesFor(spec, targetIndexes, plan.open?.maxIndexes ?? 1),
        compare: { as, sample, ignoreFields, selection, keepsFindings: (report ?? deletes) !== undefined },
        sliceBytes: spec.splitBytes,
        sourceCounts: [...counts],
        ...{ report, deletes, outputCredentials },
      },
      warnings,
    };
  },

  identityOf: (plan) => ({ target: plan.target.url, ...plan.compare, ...shapingIdentityOf(plan) }),
  withChoices: (plan, { maxRejected, report, deletes, outputCredentials }) => ({
    ...plan,
    maxRejected,
    report,
    deletes,
    outputCredentials,
  }),
  isPaced: () => true,

  // The files are emptied at once, so that a wrong path is not found after hours, and no old findings pass for new.
  async prepare(job) {
    if ((await job.store.size(COMPARED)) === undefined) await writeReportFiles(job);
  },

  kindsOf: (plan) =>
    plan.compare.sample === undefined
      ? [
          targetTask,
          ...inputChecksOf(plan),
          fingerprintTask,
          sourceShuffle.catalog,
          scanTask,
          targetShuffle.catalog,
          countTask,
          matchTask,
        ]
      : [...(keepsCounts(plan) ? [targetTask] : []), sampleTask],
  marker: COMPARED,
  readResult: (store) => readRecord(store, COMPARED, compareResultSchema, { newest: 1 }),

  async publish(state) {
    assertAllRead(state, state.all(fingerprintTask));
    const result = compareResultOf(state);
    await writeReportFiles(state.job, findingsOf(state));
    await state.job.store.create(COMPARED, encodeRecord({ ...result, formatVersion: 1 }, 2));
    return result;
  },
};
