// Each operation is a folder with its plan, its kinds of task and the commit of its result.
//
//   operations.ts   the list of those that run on the engine
//   shared/         what they have in common: plans, reading a split, spills between tasks, and rejects
//   restore/        has no tasks: it only calls the target

export { buildOperation } from './build/build-operation.js';
export { tryOnSample } from './build/dry-run/dry-run.js';
export type { DryRunReport } from './build/dry-run/report.js';
export { BUILDS, type BuildOutput, blobKey } from './build/manifests.js';
export { indexAt } from './build/outline.js';
export { cutShard, scratchBytesFor } from './build/parts.js';
export type { BuildPlan } from './build/plan.js';
export { type BuiltIndex, type JobResult, jobResultSchema } from './build/result.js';
export { scratchPrefixOf } from './build/scratch.js';
export { chooseVersion } from './build/setup/choose-version.js';
export { type PartArgs, PartRecords } from './build/shard/part-records.js';
export type { SlowWay } from './build/shard/slow-ways.js';
export { assertSidecarServes, componentsNeededBy } from './build/sidecar-needs.js';
export { type CleanedJob, cleanJob } from './clean.js';
export { compareOperation } from './compare/compare-operation.js';
export { type CompareResult, compareResultSchema } from './compare/result.js';
export { type ExportResult, exportOperation, exportResultSchema } from './export/export-operation.js';
export { differencesIn } from './load/differences.js';
export { type LoadResult, loadOperation, loadResultSchema } from './load/load-operation.js';
export { openJob, operationNamed } from './operations.js';
export type { ShardCount } from './restore/compare-counts.js';
export {
  type RestoreChoices,
  type RestoredIndex,
  type RestoreResult,
  restoreJob,
} from './restore/restore-job.js';
export { type VerifyChoices, type VerifyResult, verifyJob } from './restore/verify-job.js';
export { checkPlanAllowed, checkTaskAllowed } from './shared/allowed.js';
export type { JobOperation, JobRequest, OperationJob } from './shared/operation.js';
export { type BasePlan, runsCode } from './shared/plans.js';
export { type RecordCounts, withRejects } from './shared/rejects/job-rejects.js';
export { linesIn } from './shared/rejects/lines.js';
export { rejectsOf } from './shared/rejects/reject-log.js';
export { beginJob, planJob } from './shared/set-up-job.js';
export { withBlocks } from './shared/shuffle/read-bands.js';
export { readStoredPlan } from './shared/stored-plan.js';
export { withTarget } from './shared/target-plan.js';
export { clustersOf, clustersOnWorker, realClock, workWith } from './shared/tools.js';
