import { type ErrorCode, messageOf, ShardwrightError } from '@shardwright/base';
import type { Attempt, Needs, TaskKind } from '../graph/graph.js';
import type { JobState } from '../graph/job-state.js';
import type { Task } from '../graph/task.js';

/** A request for one attempt. It may be lost, or delivered twice: only the store says what was done. */
export interface Order {
  id: string;
  task: Task;
  /** Lower goes first. */
  priority: number;
  /** Absent from the orders of earlier releases. */
  needs?: Needs | undefined;
  /** The scratch disk that the task is likely to need. */
  diskBytes: number;
  /** Set on a speculative order: the worker that runs the slow attempt. */
  avoidWorker?: string | undefined;
}

/** What the scheduler has worked out for a task, so that no worker needs the job's state. */
export interface Brief {
  args: unknown;
  size: number;
  rejects: Attempt['rejects'];
}

export function briefFor(state: JobState, task: Task): Brief {
  return {
    args: state.kindOf(task).argsOf(state, task.number),
    size: state.sizeOf(task),
    rejects: { limit: state.job.plan.maxRejected, soFar: state.rejected },
  };
}

export interface Failure {
  code: ErrorCode;
  message: string;
  retryable: boolean;
  /** A service was away or throttled the attempt. */
  isOutage?: boolean | undefined;
}

export type Outcome =
  /** The task is committed, by this attempt or another. */
  | { state: 'done' }
  | { state: 'failed'; failure: Failure }
  /** Handed back through no fault of the task. */
  | { state: 'returned' };

interface Beating {
  worker: string;
  /** It has been told to stop, and is finishing its attempts. */
  isDraining?: boolean | undefined;
}

export type Report =
  /** A short attempt can start and end between two polls, and then only `ran` tells of it. */
  | (Outcome & { ran?: { worker: string; elapsedMs: number } | undefined })
  | { state: 'waiting'; declined?: string | undefined }
  /** `beat` rises while the worker lives. It is dead after `silenceMs` without a new one. */
  | ({ state: 'running'; done: number; beat: number; silenceMs: number } & Beating)
  /** The executor no longer knows the order. */
  | { state: 'lost' };

/** Runs the orders of one job, in this process or on workers. */
export interface Executor {
  send(orders: { order: Order; brief: Brief }[]): Promise<void>;
  /** One report for each order. */
  poll(orders: Order[]): Promise<Report[]>;
  /** Stops the orders if they run, and forgets them. */
  withdraw(orders: Order[]): Promise<void>;
  /** The ids of the live workers that can serve the job. */
  workers(): Promise<string[]>;
  /**
   * Set by an executor that has no queue: how many tasks of a kind it runs at once. Each kind then has room of its
   * own, so a task that starts early cannot keep out one that it waits for.
   */
  slotsFor?(kind: TaskKind): number;
}

/** An error that we did not foresee may well pass, and the limit on attempts bounds the cost of trying. */
export function failureOf(error: unknown): Failure {
  if (!(error instanceof ShardwrightError))
    return { code: 'INTERNAL', message: messageOf(error), retryable: true };
  return { code: error.code, message: error.message, retryable: error.retryable, isOutage: error.isOutage };
}

/** What becomes of an attempt whose worker has fallen silent. One that was told to stop did not die of its task. */
export function afterSilence({ worker, isDraining }: Beating): Outcome {
  if (isDraining) return { state: 'returned' };
  const message = `The worker ${worker} died or stopped answering. Check its log, and its limits on memory and disk.`;
  return { state: 'failed', failure: { code: 'WORKER_LOST', message, retryable: true } };
}
