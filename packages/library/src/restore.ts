import { type Cluster, connect } from '@shardwright/cluster';
import { invalidSpec } from '@shardwright/core';
import {
  type RestoreChoices,
  type RestoreResult,
  restoreJob,
  type VerifyChoices,
  type VerifyResult,
  verifyJob,
} from '@shardwright/restore';
import { openStore } from '@shardwright/store';

export interface TargetOptions {
  /** May hold a path prefix and credentials. */
  target: string;
  /** A PEM file with the CA of the target's certificate. */
  targetCa?: string | undefined;
}

export type RestoreOptions = RestoreChoices & TargetOptions;
export type VerifyOptions = VerifyChoices & Partial<TargetOptions>;

/** Restores the job in the folder `job` as a new index on the target. */
export async function restore(job: string, options: RestoreOptions): Promise<RestoreResult> {
  return withTarget(options, (target) => restoreJob(openStore(job), target, options));
}

/** Checks a job's snapshot and, given a target, the index restored from it. Damage is reported, not thrown. */
export async function verify(job: string, options: VerifyOptions = {}): Promise<VerifyResult> {
  const { target, targetCa } = options;
  if (target !== undefined)
    return withTarget({ target, targetCa }, (cluster) => verifyJob(openStore(job), cluster, options));
  if (options.as !== undefined) throw invalidSpec('--as names an index on the target, so it needs --target.');
  return verifyJob(openStore(job), undefined, options);
}

async function withTarget<Result>(
  { target, targetCa }: TargetOptions,
  use: (target: Cluster) => Promise<Result>,
) {
  const cluster = await connect('target', target, targetCa);
  try {
    return await use(cluster);
  } finally {
    await cluster.close();
  }
}
