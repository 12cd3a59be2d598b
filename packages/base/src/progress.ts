import type { Logger } from './logger.js';

export type Progress =
  /** A step of unknown length, such as starting the sidecar. */
  | { stage: string; total?: undefined }
  | { stage: string; done: number; total: number; unit: 'bytes' | 'records' };

export type ProgressListener = (progress: Progress) => void;

/** What every long-running call accepts. */
export interface RunOptions {
  signal?: AbortSignal;
  logger?: Logger;
  onProgress?: ProgressListener;
}
