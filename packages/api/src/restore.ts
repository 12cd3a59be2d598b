import { invalidSpec } from '@shardwright/base';
import type { TargetAccess } from '@shardwright/opensearch';
import {
  type RestoreChoices,
  type RestoreResult,
  restoreJob,
  type VerifyChoices,
  type VerifyResult,
  verifyJob,
  withTarget,
} from '@shardwright/operations';
import { openStore, patienceOf } from '@shardwright/storage';

export interface TargetOptions extends TargetAccess {
  /** May hold a path prefix and credentials. */
  target: string;
  /** The name of the credentials for a job on S3. */
  outputCredentials?: string | undefined;
}

export type RestoreOptions = RestoreChoices & TargetOptions;
export type VerifyOptions = VerifyChoices & Partial<TargetOptions>;

const storeOf = (job: string, options: VerifyOptions) =>
  openStore(job, options.outputCredentials, patienceOf(options));

/** Restores the job in the folder `job` as new indexes on the target. */
export async function restore(job: string, options: RestoreOptions): Promise<RestoreResult> {
  return withTarget(options, (target) => restoreJob(storeOf(job, options), target, options));
}

/** Checks a job's snapshot and, given a target, the index restored from it. Damage is reported, not thrown. */
export async function verify(job: string, options: VerifyOptions = {}): Promise<VerifyResult> {
  const { target } = options;
  if (target !== undefined)
    return withTarget({ ...options, target }, (cluster) =>
      verifyJob(storeOf(job, options), cluster, options),
    );
  if (options.as !== undefined) throw invalidSpec('--as names an index on the target, so it needs --target.');
  return verifyJob(storeOf(job, options), undefined, options);
}
