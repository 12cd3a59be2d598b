export {
  type Client,
  type ClientOptions,
  createClient,
  type RetryOptions,
  type SubmitSpec,
} from '@shardwright/client';
export {
  type ErrorCode,
  type Logger,
  type Progress,
  type RunOptions,
  ShardwrightError,
} from '@shardwright/core';
export type { JobStatus, JobSummary } from '@shardwright/dispatch';
export { type Check, type DoctorOptions, type DoctorResult, doctor } from '@shardwright/doctor';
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
export type { CompareSpec, ExportSpec, JobSpec, LoadSpec, Pace, Step } from '@shardwright/spec';
export type { Transform, TransformMeta } from '@shardwright/transform';
export { type BuildSpec, build } from './build.js';
export { type CleanOptions, clean } from './clean.js';
export { compare, exportCluster, load, throttle } from './migrate.js';
export { type RestoreOptions, restore, type VerifyOptions, verify } from './restore.js';
export { type RunningSidecar, type SidecarOptions, startSidecar } from './start-sidecar.js';
