import { ShardwrightError } from '@shardwright/base';
import type { Cluster } from '../client/cluster.js';

export function unavailable(message: string, cause?: unknown): ShardwrightError {
  return new ShardwrightError('SIDECAR_UNAVAILABLE', message, { cause });
}

/** One source could not deliver, and another may. */
export class NotFetched extends ShardwrightError {
  constructor(
    readonly what: string,
    advice: string,
  ) {
    super('SIDECAR_UNAVAILABLE', `${what} ${advice}`);
  }
}

export function scratchDiskFull(dir: string, cause: unknown): ShardwrightError {
  const message = `The sidecar's disk is full (${dir}). Free some space, or give it a larger disk with --scratch-dir.`;
  return new ShardwrightError('DISK_FULL', message, { cause });
}

/** The node answered, but did not do what was asked. Another attempt may fare better. */
export function sidecarFailure({ url }: Cluster, what: string): ShardwrightError {
  return new ShardwrightError('SIDECAR_FAILED', `The sidecar at ${url} ${what}.`, { retryable: true });
}
