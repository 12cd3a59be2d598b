import { assertWithinIndexLimit } from '@shardwright/documents';
import { SUCCESS } from '@shardwright/engine';
import { inputKindOf } from '@shardwright/inputs';
import type { ValidJobSpec } from '@shardwright/spec';
import { assertAllRead, inputChecksOf } from '../shared/input-checks.js';
import type { JobOperation } from '../shared/operation.js';
import { shapingIdentityOf } from '../shared/plans.js';
import { assertWithinRejectLimit } from '../shared/rejects/job-rejects.js';
import { newSpillTotals, partitionShuffle } from '../shared/shuffle/partition-task.js';
import { assertShardsFit } from './document-limit.js';
import { joinTask } from './join/join-task.js';
import { mappingTask } from './mapping/mapping-task.js';
import { partitionTask, surveyTask } from './partition/build-partition-task.js';
import { type BuildPlan, buildPlanSchema } from './plan.js';
import { publishBuild } from './publish.js';
import { type JobResult, readJobResult } from './result.js';
import { draftWithStreams } from './setup/draft-with-streams.js';
import { buildTask } from './shard/build-task.js';
import { shardStatesOf } from './shard-states.js';
import { checkTask, templateTask } from './template/template-task.js';

/**
 * check, survey ─▶ partition ─▶ catalog ─▶ mapping ─▶ build ─▶ join ─▶ job commit
 *                       template ──────────┘
 */
export const buildOperation: JobOperation<BuildPlan, ValidJobSpec, JobResult> = {
  name: 'build',
  planSchema: buildPlanSchema,
  draft: draftWithStreams,
  identityOf(plan) {
    const { plugins, analysisFiles, forceMerge, opensearchVersion, dataStream } = plan;
    return { ...shapingIdentityOf(plan), plugins, analysisFiles, forceMerge, opensearchVersion, dataStream };
  },
  withChoices: (plan, { maxRejected }) => ({ ...plan, maxRejected }),
  isPaced: (plan) => inputKindOf(plan).isLive === true,

  kindsOf: (plan) => [
    ...(plan.open ? [checkTask] : [templateTask]),
    ...inputChecksOf(plan),
    ...(plan.open?.shardBytes ? [surveyTask] : []),
    partitionTask,
    partitionShuffle.catalog,
    ...(plan.open ? [templateTask] : []),
    mappingTask,
    buildTask,
    ...(plan.parts ? [joinTask] : []),
  ],

  async check(state) {
    await assertWithinRejectLimit(state);
    // Each split may have stayed within the limit.
    assertWithinIndexLimit(state.job.plan, [...state.derive(newSpillTotals).keys()]);
    assertShardsFit(state);
  },
  shardsOf: shardStatesOf,
  marker: SUCCESS,
  readResult: readJobResult,
  publish(state, signal) {
    assertAllRead(state, state.all(partitionTask));
    return publishBuild(state, signal);
  },
};
