export { checkInputAllowed } from './allowed-input.js';
export { type Attempt, blobKey } from './attempt.js';
export { LaneBudget } from './build/lane-budget.js';
export type { SlowWay } from './build/slow-ways.js';
export { type CleanedJob, cleanJob, removeLosers } from './clean.js';
export { commitJob } from './commit-job.js';
export { discard } from './commit-task.js';
export { tryOnSample } from './dry-run/dry-run.js';
export type { DryRunReport } from './dry-run/report.js';
export { shardsFor } from './indexes.js';
export { describePlace } from './inputs.js';
export { JobProgress } from './job-progress.js';
export {
  type BuiltIndex,
  type JobResult,
  jobResultSchema,
  type RecordCounts,
  requireJobResult,
} from './job-result.js';
export { JobState } from './job-state.js';
export { type LiveInput, liveInputOf, liveInputOnWorker } from './live-input.js';
export type { OutputOf, Sample, TaskKind } from './manifests.js';
export { fieldOutside, unmappedFields } from './mapping/coverage.js';
export {
  isAnotherDocument,
  noteOverwrite,
  type Origin,
  type Overwrites,
  originOf,
  overwriteWarnings,
} from './overwrites.js';
export { readSplit, type SplitTools } from './partition/partition-split.js';
export { PartitionThreads } from './partition/partition-threads.js';
export { partsOfShard } from './partition/read-spills.js';
export { type Spill, SpillBuilder } from './partition/spill-builder.js';
export {
  actionOf,
  inputLineOf,
  readBlocks,
  type SpilledRecord,
  sourceOf,
  unpackAll,
} from './partition/spill-format.js';
export { LOADED, newAttemptId, REJECTED_REASONS, REJECTED_RECORDS, SUCCESS, TEMPORARY } from './paths.js';
export { assertSameWork, commitPlan, inputBytesOf, type Job, type Plan, readPlan } from './plan.js';
export { probeStore } from './probe-store.js';
export { assertWithinRejectLimit, publishRejects, RejectLog, rejectsOf } from './rejects.js';
export { type RestoreRecipe, repositoryNameOf, repositoryOf, restoreCalls } from './restore-calls.js';
export { type AttemptOptions, runAttempt, type Stages, stagesOn } from './run-attempt.js';
export { runLocally } from './run-locally.js';
export { chooseVersion } from './setup/choose-version.js';
export { fieldHintsOf, keyFieldOf } from './setup/plan-indexes.js';
export { type InputRequest, planInputs } from './setup/plan-inputs.js';
export { draftPlan, type JobRequest, planJob, withSplits } from './setup/setup-job.js';
export { componentsNeededBy } from './sidecar-needs.js';
export { count, encodeRecord, PLAN_FORMAT_VERSION, readRecord } from './stored-record.js';
export { readsInput, type Task, taskIdOf } from './tasks.js';
