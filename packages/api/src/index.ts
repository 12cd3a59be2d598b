export {
  type ErrorCode,
  type Logger,
  type Progress,
  type RunOptions,
  ShardwrightError,
} from '@shardwright/base';
export type { Transform, TransformMeta } from '@shardwright/documents';
export type { JobStatus, JobSummary, OperationResults } from '@shardwright/fleet';
export type { RepositoryListing } from '@shardwright/inputs';
export type {
  BuiltIndex,
  CleanedJob,
  CompareResult,
  DryRunReport,
  ExportResult,
  JobResult,
  LoadResult,
  RecordCounts,
  RestoredIndex,
  RestoreResult,
  ShardCount,
  SlowWay,
  VerifyResult,
} from '@shardwright/operations';
export type {
  CompareSpec,
  ExportSpec,
  JobSpec,
  LoadSpec,
  OperationName,
  Pace,
  RetryOptions,
  Step,
  SubmitSpec,
} from '@shardwright/spec';
export { type BuildSpec, build } from './build.js';
export { type CleanOptions, clean } from './clean.js';
export { type Client, type ClientOptions, createClient } from './client/client.js';
export { type Check, type DoctorOptions, type DoctorResult, doctor } from './doctor/doctor.js';
export { listSnapshots } from './list-repository.js';
export { compare, exportCluster, load, throttle } from './migrate.js';
export { type RestoreOptions, restore, type VerifyOptions, verify } from './restore.js';
export { type RunningSidecar, type SidecarOptions, startSidecar } from './start-sidecar.js';
