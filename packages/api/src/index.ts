export {
  type ErrorCode,
  type Logger,
  type Progress,
  type RunOptions,
  ShardwrightError,
} from '@shardwright/base';
export type { JobStatus, JobSummary } from '@shardwright/dispatch';
export type { Transform, TransformMeta } from '@shardwright/documents';
export type {
  BuiltIndex,
  CleanedJob,
  DryRunReport,
  JobResult,
  RecordCounts,
  SlowWay,
} from '@shardwright/job';
export type { CompareResult, ExportResult, LoadResult } from '@shardwright/migrate';
export type { RestoredIndex, RestoreResult, ShardCount, VerifyResult } from '@shardwright/restore';
export type {
  CompareSpec,
  ExportSpec,
  JobSpec,
  LoadSpec,
  Pace,
  RetryOptions,
  Step,
  SubmitSpec,
} from '@shardwright/spec';
export { type BuildSpec, build } from './build.js';
export { type CleanOptions, clean } from './clean.js';
export { type Client, type ClientOptions, createClient } from './client/client.js';
export { type Check, type DoctorOptions, type DoctorResult, doctor } from './doctor/doctor.js';
export { compare, exportCluster, load, throttle } from './migrate.js';
export { type RestoreOptions, restore, type VerifyOptions, verify } from './restore.js';
export { type RunningSidecar, type SidecarOptions, startSidecar } from './start-sidecar.js';
