export type ErrorCode =
  | 'INVALID_SPEC'
  | 'SPEC_MISMATCH'
  | 'BAD_RECORD'
  | 'TRANSFORM_FAILED'
  | 'TOO_MANY_INDEXES'
  | 'MAPPING_CONFLICT'
  | 'INPUT_FAILED'
  | 'INPUT_CHANGED'
  | 'DISK_FULL'
  | 'STORE_FAILED'
  | 'NOT_FOUND'
  | 'CORRUPT'
  | 'NEWER_FORMAT'
  | 'SIDECAR_UNAVAILABLE'
  | 'SIDECAR_FAILED'
  | 'SOURCE_FAILED'
  | 'TARGET_FAILED'
  | 'TARGET_INCOMPATIBLE'
  | 'NAME_TAKEN'
  | 'RESTORE_FAILED'
  | 'VERIFY_FAILED'
  | 'NO_CREDENTIALS'
  | 'NOT_ALLOWED'
  | 'UNKNOWN_JOB'
  | 'QUEUE_FAILED'
  | 'WORKER_LOST'
  | 'INTERNAL'
  | 'CANCELLED';

export interface ErrorDetails {
  retryable?: boolean;
  isOutage?: boolean;
  cause?: unknown;
}

/** A failure that Shardwright can explain. The message says what went wrong and what to do next. */
export class ShardwrightError extends Error {
  override readonly name = 'ShardwrightError';
  readonly code: ErrorCode;
  /** Whether another attempt may succeed with nothing changed. */
  readonly retryable: boolean;
  /** Whether a service was away or throttled the call, which is no fault of the work. */
  readonly isOutage: boolean;

  constructor(
    code: ErrorCode,
    message: string,
    { retryable = false, isOutage = false, cause }: ErrorDetails = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.retryable = retryable;
    this.isOutage = isOutage;
  }
}

export function invalidSpec(message: string): ShardwrightError {
  return new ShardwrightError('INVALID_SPEC', message);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Matches our own codes and the system's, such as ENOENT. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

export function isDiskFull(error: unknown): boolean {
  return hasCode(error, 'ENOSPC', 'EDQUOT');
}

/** For `.catch()`: a missing file or object becomes undefined. */
export function undefinedIfMissing(error: unknown): undefined {
  if (hasCode(error, 'ENOENT', 'ENOTDIR', 'NOT_FOUND')) return undefined;
  throw error;
}
