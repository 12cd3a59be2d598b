export { describeWork } from './describe-work.js';
export { announceEnding, listenForEndings } from './endings.js';
export {
  describeWorkers,
  type QueueDepth,
  queueDepthOf,
  queueDepthSchema,
  type WorkerView,
  workerViewSchema,
} from './fleet.js';
export { type ClaimedJob, JobRegistry, type JobRun, type Lease } from './job-registry.js';
export { JobService } from './job-service.js';
export {
  type JobStatus,
  type JobSummary,
  jobStatusSchema,
  jobSummarySchema,
  type OperationResults,
} from './job-status.js';
export { MAIN_STAGES, Metrics } from './metrics.js';
export { type RedisAccess, RedisLink } from './redis.js';
export { bookInRedis } from './shared-limit.js';
export { type JobTicket, needsOf, ORDER_FORMAT, type TaskMessage, ticketFor } from './task-message.js';
export {
  bullOptions,
  type Heartbeat,
  logBullError,
  ORDER_LOCK_MS,
  type TaskJob,
  TaskQueues,
} from './task-queues.js';
export { ThroughputMeter } from './throughput.js';
export { type WorkerInfo, WorkerRegistry } from './worker-registry.js';
