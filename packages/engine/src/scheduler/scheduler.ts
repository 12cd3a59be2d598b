import {
  backoffMs,
  itemAt,
  type Logger,
  mapConcurrently,
  messageOf,
  ShardwrightError,
  sum,
} from '@shardwright/base';
import { removeLosers } from '../commit/commit-task.js';
import { newAttemptId } from '../commit/paths.js';
import type { TaskKind } from '../graph/graph.js';
import type { JobState } from '../graph/job-state.js';
import { type Task, taskIdOf, taskOf } from '../graph/task.js';
import { noteFailure } from './failure-count.js';
import { Heartbeats } from './heartbeats.js';
import type { EndedAttempt, OpenOrder, OrderBook, TaskHistory } from './order-book.js';
import { afterSilence, briefFor, type Executor, type Failure, type Order, type Report } from './orders.js';
import { isStraggler, type SpeculationPolicy, type Timing } from './speculation.js';

/** Finds the commits of attempts that the queue has forgotten. */
const REFRESH_EVERY_MS = 30_000;
/** A listing holds up the dispatch, so a long one is made less often. */
const REFRESH_MS_PER_MANIFEST = 5;
const LEAST_OPEN_ORDERS = 64;
const OPEN_ORDERS_PER_WORKER = 8;
const KEPT_ENDED_ATTEMPTS = 200;
const MOST_PEERS = 200;

export interface SchedulerPolicy extends SpeculationPolicy {
  /** How often a task may fail before the job does. */
  maxAttempts: number;
  /** The first wait after a failure. It doubles, up to 30 times this. */
  retryDelayMs: number;
}

export interface SchedulerObserver {
  retried(task: Task): void;
  ended(task: Task, attempt: Pick<EndedAttempt, 'outcome' | 'speculative'>, state: JobState): void;
}

export interface SchedulerOptions {
  executor: Executor;
  book: OrderBook;
  /** Called before new orders are sent, so that a successor knows of them. */
  saveBook(book: OrderBook): Promise<void>;
  policy: SchedulerPolicy;
  now(): number;
  logger: Logger;
  observer?: SchedulerObserver | undefined;
}

export class TaskFailed extends ShardwrightError {
  readonly task: string;

  constructor(task: Task, description: string, { code, message }: Failure, failures: number) {
    super(code, `${description} failed${failures > 1 ? ` ${failures} times` : ''}: ${message}`);
    this.task = taskIdOf(task);
  }
}

/**
 * Brings the executor in line with the store, a step at a time. It keeps no timers and trusts no message:
 *
 *   open ──order──▶ waiting ──▶ running ──manifest in the store──▶ committed
 *    ▲                 │           ├─ well behind its peers: a second order, for another worker
 *    ├──── lost or handed back ────┤
 *    └── backoff ◀── failed, or its worker fell silent ──▶ job fails, if lasting or too often
 *
 * A step that throws a retryable error can simply be taken again.
 */
export class Scheduler {
  /** Both as of the last step. */
  workers: string[] = [];
  readyTasks = 0;
  private readonly heartbeats = new Heartbeats();
  private refreshAt = Number.NEGATIVE_INFINITY;

  constructor(
    readonly state: JobState,
    private readonly options: SchedulerOptions,
  ) {
    for (const { order } of options.book.open) order.needs ??= state.kindOf(order.task).needs(state.job.plan);
  }

  get book(): OrderBook {
    return this.options.book;
  }

  /** Returns true once every task is committed. Throws TaskFailed when one cannot be. */
  async step(): Promise<boolean> {
    const { state } = this;
    const { now, executor } = this.options;
    if (now() >= this.refreshAt) {
      await state.refresh();
      const manifests = sum(state.kinds.map((kind) => state.countCommitted(kind)));
      this.refreshAt = now() + Math.max(REFRESH_EVERY_MS, manifests * REFRESH_MS_PER_MANIFEST);
    }
    await this.readReports();
    await this.closeCommitted();
    await state.job.operation.check?.(state);

    const ready = state.readyTasks({ startsEarly: executor.slotsFor !== undefined });
    this.readyTasks = ready.length;
    if (state.isComplete) return true;
    if (ready.length === 0) throw new Error('The job has open tasks, and none of them may start');
    this.workers = await executor.workers();
    const orders = [...this.orderOpenTasks(ready), ...this.orderSecondAttempts(ready)];
    await this.options.saveBook(this.book);
    if (orders.length > 0)
      await executor.send(orders.map((order) => ({ order, brief: briefFor(state, order.task) })));
    return false;
  }

  /** Withdraws every order, for a job that has failed or been cancelled. */
  async stop(): Promise<void> {
    await this.close(this.book.open.map((open) => ({ open, outcome: 'stopped' })));
  }

  private async readReports(): Promise<void> {
    const opens = [...this.book.open];
    const reports = await this.options.executor.poll(opens.map(({ order }) => order));
    const now = this.options.now();
    this.heartbeats.notePoll(now);

    const over = opens.flatMap((open, place) => {
      const report = this.track(open, itemAt(reports, place), now);
      return report ? [{ open, report }] : [];
    });
    // Whatever the report says, the attempt or a rival may have committed.
    await mapConcurrently(over, { limit: 16 }, ({ open }) => this.state.refreshTask(open.order.task));
    for (const { open, report } of over) {
      if (this.state.has(open.order.task)) continue;
      const failure = report.state === 'failed' ? report.failure : undefined;
      const outcome = report.state === 'returned' ? 'returned' : failure ? 'failed' : 'lost';
      await this.close([{ open, outcome, error: failure?.message }]);
      if (failure) this.countFailure(open, failure, now);
    }
  }

  /** Notes the progress of an order, and returns its report if it has ended. */
  private track(open: OpenOrder, report: Report, now: number): Report | undefined {
    if (report.state === 'waiting') {
      open.declined = report.declined;
      delete open.running;
      return undefined;
    }
    if (report.state === 'lost') return report;
    if (report.state !== 'running') {
      const { ran } = report;
      if (ran)
        open.running ??= { worker: ran.worker, startedAt: now - ran.elapsedMs, done: 0, advancedAt: now };
      return report;
    }
    const { worker, done, beat, silenceMs } = report;
    open.running ??= { worker, startedAt: now, done, advancedAt: now };
    if (open.running.done !== done) Object.assign(open.running, { done, advancedAt: now });
    return this.heartbeats.silenceOf(open.order.id, beat) > silenceMs ? afterSilence(report) : undefined;
  }

  private countFailure({ order: { task }, running }: OpenOrder, failure: Failure, now: number): void {
    const { policy } = this.options;
    const history = this.historyOf(task);
    const share = (running?.done ?? 0) / Math.max(1, this.state.sizeOf(task));
    const { failures, isSpent } = noteFailure(history, failure, {
      share,
      now,
      maxAttempts: policy.maxAttempts,
    });
    history.notBefore = now + backoffMs(failures - 1, policy.retryDelayMs, policy.retryDelayMs * 30);
    const hasRival = this.book.open.some(({ order }) => taskIdOf(order.task) === taskIdOf(task));
    // Another worker may have the room that this one lacked.
    const mayPass = failure.retryable || failure.code === 'DISK_FULL';
    if (!mayPass || (isSpent && !hasRival))
      throw new TaskFailed(
        task,
        this.state.kindOf(task).describe(this.state, task.number),
        failure,
        failures,
      );
  }

  private async closeCommitted(): Promise<void> {
    const closing = this.book.open.filter(({ order }) => this.state.has(order.task));
    await this.close(
      closing.map((open) => {
        const won = this.state.manifestOf(open.order.task)?.attempt.startsWith(open.order.id);
        return { open, outcome: won ? 'committed' : 'overtaken' };
      }),
    );
    for (const [taskId, { orders }] of Object.entries(this.book.history)) {
      const winner = this.state.manifestOf(taskOf(taskId));
      if (!winner) continue;
      delete this.book.history[taskId];
      if (orders === 1) continue;
      await removeLosers(this.state.job.store, winner).catch((error) => {
        this.options.logger.warn({ task: taskId, error: messageOf(error) }, 'clean-up failed');
      });
    }
  }

  private async close(
    closing: ({ open: OpenOrder } & Pick<EndedAttempt, 'outcome' | 'error'>)[],
  ): Promise<void> {
    if (closing.length === 0) return;
    const { book, executor, logger, now } = this.options;
    await executor.withdraw(closing.map(({ open }) => open.order));
    const closed = new Set(closing.map(({ open }) => open));
    book.open = book.open.filter((open) => !closed.has(open));
    for (const { open, outcome, error } of closing) {
      const { order, running } = open;
      const ended = {
        task: taskIdOf(order.task),
        worker: running?.worker,
        speculative: 'avoidWorker' in order,
        outcome,
        error,
      };
      this.heartbeats.forget(order.id);
      if (outcome === 'stopped' && !running) continue;
      this.options.observer?.ended(order.task, ended, this.state);
      book.ended.push({ ...ended, startedAt: running?.startedAt, endedAt: now() });
      logger[outcome === 'failed' || outcome === 'lost' ? 'warn' : 'info'](
        { ...ended, order: order.id },
        `attempt ${outcome}`,
      );
    }
    book.ended.splice(0, book.ended.length - KEPT_ENDED_ATTEMPTS);
  }

  private orderOpenTasks(ready: Task[]): Order[] {
    const ordered = new Set(this.book.open.map(({ order }) => taskIdOf(order.task)));
    const room = new Map(this.state.kinds.map((kind) => [kind.name, this.roomFor(kind)]));
    const now = this.options.now();
    const orders: Order[] = [];
    for (const task of ready) {
      const left = room.get(task.kind) ?? 0;
      if (left <= 0) continue;
      const id = taskIdOf(task);
      if (ordered.has(id) || (this.book.history[id]?.notBefore ?? 0) > now) continue;
      orders.push(this.open(task));
      room.set(task.kind, left - 1);
    }
    return orders;
  }

  /** Only so many orders are open at once, which keeps a poll short however large the job is. */
  private roomFor(kind: TaskKind): number {
    const slots =
      this.options.executor.slotsFor?.(kind) ??
      Math.max(LEAST_OPEN_ORDERS, this.workers.length * OPEN_ORDERS_PER_WORKER);
    const open = this.book.open.filter(({ order }) => order.task.kind === kind.name).length;
    return Math.min(slots, kind.mostAtOnce?.(this.state.job.plan) ?? slots) - open;
  }

  /** Only once all else has started: until then a free worker has better things to do. */
  private orderSecondAttempts(ready: Task[]): Order[] {
    const { book, policy, now } = this.options;
    const first = book.open.filter(({ order }) => order.avoidWorker === undefined);
    const room = policy.maxSpeculative - (book.open.length - first.length);
    if (room <= 0 || first.length < ready.length || first.some(({ running }) => !running)) return [];
    const kinds = new Set(first.map(({ order }) => this.state.kindOf(order.task)));
    const peers = new Map([...kinds].map((kind) => [kind.name, this.peersOf(kind)]));
    return first
      .filter(({ order: { task }, running }) => {
        if (this.state.kindOf(task).maySpeculate?.(this.state.job.plan) === false) return false;
        if (!running || this.historyOf(task).speculated || this.workers.every((id) => id === running.worker))
          return false;
        const timing = { elapsedMs: now() - running.startedAt, idleMs: now() - running.advancedAt };
        return isStraggler(
          { ...timing, size: this.state.sizeOf(task), done: running.done },
          peers.get(task.kind) ?? [],
          policy,
        );
      })
      .slice(0, room)
      .map(({ order, running }) => {
        this.historyOf(order.task).speculated = true;
        return this.open(order.task, running?.worker);
      });
  }

  /** The committed tasks of a kind, or an even sample of them. */
  private peersOf(kind: TaskKind): Timing[] {
    const numbers = this.state.tasksOf(kind) ?? [];
    const peers: Timing[] = [];
    for (let at = 0; at < numbers.length; at += Math.ceil(numbers.length / MOST_PEERS)) {
      const peer = { kind: kind.name, number: itemAt(numbers, at) };
      const manifest = this.state.manifestOf(peer);
      if (manifest) peers.push({ elapsedMs: manifest.elapsedMs, size: this.state.sizeOf(peer) });
    }
    return peers;
  }

  private open(task: Task, avoidWorker?: string): Order {
    const kind = this.state.kindOf(task);
    const isRepeat = this.historyOf(task).orders++ > 0;
    if (isRepeat && avoidWorker === undefined) this.options.observer?.retried(task);
    const order: Order = {
      id: `o${newAttemptId()}`,
      task,
      // A job's first open order goes before any job's second, so a small job passes a large one.
      priority: this.book.open.length + 1,
      needs: kind.needs(this.state.job.plan),
      diskBytes: Math.ceil(kind.diskBytes?.(this.state, task.number) ?? 0),
      ...(avoidWorker !== undefined && { avoidWorker }),
    };
    this.book.open.push({ order });
    return order;
  }

  private historyOf(task: Task): TaskHistory {
    const history = this.book.history[taskIdOf(task)] ?? {
      orders: 0,
      failures: 0,
      notBefore: 0,
      speculated: false,
    };
    this.book.history[taskIdOf(task)] = history;
    return history;
  }
}
