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
export { MAIN_STAGES, Metrics } from './metrics.js';
export { type RedisAccess, RedisLink } from './redis.js';
export { bookInRedis } from './shared-limit.js';
export {
  bullOptions,
  type Heartbeat,
  type JobTicket,
  logBullError,
  needsSidecar,
  ORDER_FORMAT,
  type TaskJob,
  type TaskMessage,
  TaskQueues,
} from './task-queues.js';
export { type WorkerInfo, WorkerRegistry } from './worker-registry.js';
