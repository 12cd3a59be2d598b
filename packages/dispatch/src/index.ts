export { carryOut } from './carry-out.js';
export {
  type DispatchObserver,
  type DispatchPolicy,
  JobDriver,
  retryWaitMs,
  TaskFailed,
  workerLost,
} from './job-driver.js';
export {
  describeWork,
  hasEnded,
  type JobStatus,
  type JobSummary,
  jobStatusSchema,
  jobSummarySchema,
} from './job-status.js';
export { emptyLedger, type Ledger } from './ledger.js';
export { type Dispatch, failureOf, type Order, type Outcome, type Report } from './orders.js';
export { isStraggler } from './speculation.js';
export { ThroughputMeter } from './throughput.js';
