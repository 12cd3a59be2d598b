import { type ErrorCode, messageOf, ShardwrightError } from '@shardwright/base';
import type { Task } from '@shardwright/job';

/** A request for one attempt. It may be lost, or delivered twice: only the store says what was done. */
export interface Order {
  id: string;
  task: Task;
  /** Lower goes first. */
  priority: number;
  /** The scratch disk that the task is likely to need. */
  diskBytes: number;
  /** Set on a speculative order: the worker that runs the slow attempt. */
  avoidWorker?: string | undefined;
}

export interface Failure {
  code: ErrorCode;
  message: string;
  retryable: boolean;
}

export type Outcome =
  /** The task is committed, by this attempt or another. */
  | { state: 'done' }
  | { state: 'failed'; failure: Failure }
  /** Handed back through no fault of the task. */
  | { state: 'returned' };

export type Report =
  /** A short attempt can start and end between two polls, and then only `ran` tells of it. */
  | (Outcome & { ran?: { worker: string; elapsedMs: number } | undefined })
  | { state: 'waiting'; declined?: string | undefined }
  /** `beat` rises while the worker lives. It is dead after `silenceMs` without a new one. */
  | { state: 'running'; worker: string; done: number; beat: number; silenceMs: number }
  /** The queue no longer knows the order. */
  | { state: 'lost' };

/** What a coordinator needs of the queue, for one job. */
export interface Dispatch {
  send(orders: Order[]): Promise<void>;
  /** One report for each order. */
  poll(orders: Order[]): Promise<Report[]>;
  /** Stops the orders if they run, and forgets them. */
  withdraw(orders: Order[]): Promise<void>;
  /** The ids of the live workers that can serve the job. */
  workers(): Promise<string[]>;
}

/** An error that we did not foresee may well pass, and the limit on attempts bounds the cost of trying. */
export function failureOf(error: unknown): Failure {
  if (!(error instanceof ShardwrightError))
    return { code: 'INTERNAL', message: messageOf(error), retryable: true };
  return { code: error.code, message: error.message, retryable: error.retryable };
}
