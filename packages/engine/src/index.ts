// The engine runs any operation, and knows nothing of documents or OpenSearch.
//
//   graph/      an operation is a list of task kinds; a job's state says which of its tasks are committed
//   commit/     how an attempt, a step and a whole job become final in the store
//   scheduler/  decides from the state what to order, retry or double
//   executors/  run the orders in this process; packages/fleet runs them through Redis

export { abandonJob, commitJob } from './commit/commit-job.js';
export { discard, isCommitted, removeLosers } from './commit/commit-task.js';
export {
  GRAPH_PLAN_FORMAT,
  ManifestReader,
  manifestFor,
  readManifest,
  rejectedBy,
} from './commit/manifests.js';
export {
  attemptFolder,
  folderOf,
  JOB_RECORDS,
  MANIFESTS,
  manifestKey,
  newAttemptId,
  PLAN,
  SUCCESS,
  TEMPORARY,
} from './commit/paths.js';
export { probeStore } from './commit/probe-store.js';
export { kindIn, runAttempt, type Work } from './commit/run-attempt.js';
export { overtaken, Steps, stepsFolder } from './commit/steps.js';
export { encodeRecord, parseRecord, readRecord } from './commit/stored-record.js';
export { carryOut, type OpenJob } from './executors/carry-out.js';
export { runInProcess } from './executors/in-process.js';
export type {
  Attempt,
  GraphState,
  Job,
  JobPlan,
  KindOf,
  Manifest,
  Needs,
  Operation,
  TaskKind,
} from './graph/graph.js';
export { JobProgress } from './graph/job-progress.js';
export { JobState } from './graph/job-state.js';
export { type Task, taskIdOf, taskOf } from './graph/task.js';
export { emptyBook, type OrderBook } from './scheduler/order-book.js';
export {
  afterSilence,
  type Brief,
  briefFor,
  type Executor,
  failureOf,
  type Order,
  type Outcome,
  type Report,
} from './scheduler/orders.js';
export {
  Scheduler,
  type SchedulerObserver,
  type SchedulerPolicy,
  TaskFailed,
} from './scheduler/scheduler.js';
export { isStraggler } from './scheduler/speculation.js';
