import {
  backoffMs,
  itemAt,
  type Logger,
  mapConcurrently,
  messageOf,
  ShardwrightError,
  sum,
} from '@shardwright/base';
import {
  assertWithinRejectLimit,
  inputBytesOf,
  type JobState,
  newAttemptId,
  readsInput,
  removeLosers,
  type Task,
  taskIdOf,
} from '@shardwright/job';
import type { EndedAttempt, Ledger, OpenOrder, TaskHistory } from './ledger.js';
import type { Dispatch, Failure, Order, Report } from './orders.js';
import { isStraggler, type SpeculationPolicy, type Timing } from './speculation.js';

/** Finds the commits of attempts that the queue has forgotten. */
const REFRESH_EVERY_MS = 30_000;
/** A listing holds up the dispatch, so a long one is made less often. */
const REFRESH_MS_PER_MANIFEST = 5;
/** A longer gap between two polls is our own pause, and says nothing about the workers. */
const LONGEST_POLL_GAP_MS = 2000;
const LEAST_OPEN_ORDERS = 64;
const OPEN_ORDERS_PER_WORKER = 8;
const KEPT_ENDED_ATTEMPTS = 200;
const MOST_PEERS = 200;
const MOST_TRANSLOG_BYTES = 8 * 1024 ** 3;

export interface DispatchPolicy extends SpeculationPolicy {
  /** How often a task may fail, or lose its worker, before the job does. */
  maxAttempts: number;
  /** The first wait after a failure. It doubles, up to 30 times this. */
  retryDelayMs: number;
}

export function retryWaitMs({ retryDelayMs }: DispatchPolicy, earlierFailures: number): number {
  return backoffMs(earlierFailures, retryDelayMs, retryDelayMs * 30);
}

export interface DispatchObserver {
  retried(task: Task): void;
  ended(task: Task, attempt: Pick<EndedAttempt, 'outcome' | 'speculative'>, state: JobState): void;
}

export interface DriverOptions {
  dispatch: Dispatch;
  ledger: Ledger;
  /** Called before new orders are sent, so that a successor knows of them. */
  saveLedger(ledger: Ledger): Promise<void>;
  policy: DispatchPolicy;
  maxRejected: number;
  now(): number;
  logger: Logger;
  observer?: DispatchObserver | undefined;
}

export class TaskFailed extends ShardwrightError {
  readonly task: string;

  constructor(task: Task, description: string, { code, message }: Failure, failures: number) {
    super(code, `${description} failed${failures > 1 ? ` ${failures} times` : ''}: ${message}`);
    this.task = taskIdOf(task);
  }
}

/**
 * Brings the queue in line with the store, a step at a time. It keeps no timers and trusts no message:
 *
 *   open ──order──▶ waiting ──▶ running ──manifest in the store──▶ committed
 *    ▲                 │           ├─ well behind its peers: a second order, for another worker
 *    ├──── lost or handed back ────┤
 *    └── backoff ◀── failed, or its worker fell silent ──▶ job fails, if lasting or too often
 *
 * A step that throws a retryable error can simply be taken again.
 */
export class JobDriver {
  /** Both as of the last step. */
  workers: string[] = [];
  readyTasks = 0;
  private readonly beats = new Map<string, { beat: number; at: number }>();
  private refreshAt = Number.NEGATIVE_INFINITY;
  private bytesPerRecord = 0;
  private polledAt = Number.NEGATIVE_INFINITY;

  constructor(
    readonly state: JobState,
    private readonly options: DriverOptions,
  ) {}

  get ledger(): Ledger {
    return this.options.ledger;
  }

  /** Returns true once every task is committed. Throws TaskFailed when one cannot be. */
  async step(): Promise<boolean> {
    const { now, maxRejected, dispatch } = this.options;
    if (now() >= this.refreshAt) {
      await this.state.refresh();
      this.refreshAt =
        now() + Math.max(REFRESH_EVERY_MS, this.state.countCommitted('partition') * REFRESH_MS_PER_MANIFEST);
    }
    await this.readReports();
    await this.closeCommitted();
    await assertWithinRejectLimit(this.state, maxRejected);
    const ready = this.state.readyTasks();
    this.readyTasks = ready.length;
    if (ready.length === 0) return true;

    this.workers = await dispatch.workers();
    const orders = [...this.orderOpenTasks(ready), ...this.orderSecondAttempts(ready)];
    await this.options.saveLedger(this.ledger);
    if (orders.length > 0) await dispatch.send(orders);
    return false;
  }

  /** Withdraws every order, for a job that has failed or been cancelled. */
  async stop(): Promise<void> {
    await this.close(this.ledger.open.map((open) => ({ open, outcome: 'stopped' })));
  }

  private async readReports(): Promise<void> {
    const opens = [...this.ledger.open];
    const reports = await this.options.dispatch.poll(opens.map(({ order }) => order));
    const now = this.options.now();
    if (now - this.polledAt > LONGEST_POLL_GAP_MS) this.beats.clear();
    this.polledAt = now;

    const over = opens.flatMap((open, place) => {
      const report = this.track(open, itemAt(reports, place), now);
      return report ? [{ open, report }] : [];
    });
    // Whatever the report says, the attempt or a rival may have committed.
    await mapConcurrently(over, { limit: 16 }, ({ open }) => this.state.refreshTask(open.order.task));
    for (const { open, report } of over) {
      if (this.isCommitted(open.order.task)) continue;
      const failure = report.state === 'failed' ? report.failure : undefined;
      const outcome = report.state === 'returned' ? 'returned' : failure ? 'failed' : 'lost';
      await this.close([{ open, outcome, error: failure?.message }]);
      if (failure) this.countFailure(open.order.task, failure, now);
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
    const last = this.beats.get(open.order.id);
    if (last?.beat !== beat) this.beats.set(open.order.id, { beat, at: now });
    else if (now - last.at > silenceMs) return { state: 'failed', failure: workerLost(worker) };
    return undefined;
  }

  private countFailure(task: Task, failure: Failure, now: number): void {
    const { policy } = this.options;
    const history = this.historyOf(task);
    history.notBefore = now + retryWaitMs(policy, history.failures++);
    const hasRival = this.ledger.open.some(({ order }) => taskIdOf(order.task) === taskIdOf(task));
    // Another worker may have the room that this one lacked.
    const mayPass = failure.retryable || failure.code === 'DISK_FULL';
    if (!mayPass || (history.failures >= policy.maxAttempts && !hasRival))
      throw new TaskFailed(task, this.state.describe(task), failure, history.failures);
  }

  private async closeCommitted(): Promise<void> {
    const closing = this.ledger.open.filter(({ order }) => this.isCommitted(order.task));
    await this.close(
      closing.map((open) => {
        const won = this.state.manifestOf(taskIdOf(open.order.task))?.attempt.startsWith(open.order.id);
        return { open, outcome: won ? 'committed' : 'overtaken' };
      }),
    );
    for (const [taskId, { orders }] of Object.entries(this.ledger.history)) {
      if (!this.state.manifestOf(taskId)) continue;
      delete this.ledger.history[taskId];
      if (orders === 1) continue;
      await removeLosers(this.state, taskId).catch((error) => {
        this.options.logger.warn({ task: taskId, error: messageOf(error) }, 'clean-up failed');
      });
    }
  }

  private async close(
    closing: ({ open: OpenOrder } & Pick<EndedAttempt, 'outcome' | 'error'>)[],
  ): Promise<void> {
    if (closing.length === 0) return;
    const { ledger, dispatch, logger, now } = this.options;
    await dispatch.withdraw(closing.map(({ open }) => open.order));
    const closed = new Set(closing.map(({ open }) => open));
    ledger.open = ledger.open.filter((open) => !closed.has(open));
    for (const { open, outcome, error } of closing) {
      const { order, running } = open;
      const ended = {
        task: taskIdOf(order.task),
        worker: running?.worker,
        speculative: 'avoidWorker' in order,
        outcome,
        error,
      };
      this.beats.delete(order.id);
      if (outcome === 'stopped' && !running) continue;
      this.options.observer?.ended(order.task, ended, this.state);
      ledger.ended.push({ ...ended, startedAt: running?.startedAt, endedAt: now() });
      logger[outcome === 'failed' || outcome === 'lost' ? 'warn' : 'info'](
        { ...ended, order: order.id },
        `attempt ${outcome}`,
      );
    }
    ledger.ended.splice(0, ledger.ended.length - KEPT_ENDED_ATTEMPTS);
  }

  /** Only so many orders are open at once, which keeps a poll short however large the job is. */
  private orderOpenTasks(ready: Task[]): Order[] {
    const ordered = new Set(this.ledger.open.map(({ order }) => taskIdOf(order.task)));
    const room =
      Math.max(LEAST_OPEN_ORDERS, this.workers.length * OPEN_ORDERS_PER_WORKER) - this.ledger.open.length;
    const now = this.options.now();
    const orders: Order[] = [];
    for (const task of ready) {
      if (orders.length >= room) break;
      const id = taskIdOf(task);
      if (!ordered.has(id) && (this.ledger.history[id]?.notBefore ?? 0) <= now) orders.push(this.open(task));
    }
    return orders;
  }

  /** Only once all else has started: until then a free worker has better things to do. */
  private orderSecondAttempts(ready: Task[]): Order[] {
    const { ledger, policy, now } = this.options;
    const first = ledger.open.filter(({ order }) => order.avoidWorker === undefined);
    const room = policy.maxSpeculative - (ledger.open.length - first.length);
    if (room <= 0 || first.length < ready.length || first.some(({ running }) => !running)) return [];
    const kinds = new Set(first.map(({ order }) => order.task.kind));
    const peers = new Map([...kinds].map((kind) => [kind, this.peersOf(kind)]));
    return first
      .filter(({ order: { task }, running }) => {
        // Such a task is slow because it is held back, and a second attempt would only load the source.
        if (readsInput(task.kind) && this.state.job.plan.source) return false;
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
  private peersOf(kind: Task['kind']): Timing[] {
    const tasks = this.state.tasksOf(kind);
    const peers: Timing[] = [];
    for (let at = 0; at < tasks.length; at += Math.ceil(tasks.length / MOST_PEERS)) {
      const peer = itemAt(tasks, at);
      const manifest = this.state.find(kind, peer.number);
      if (manifest) peers.push({ elapsedMs: manifest.elapsedMs, size: this.state.sizeOf(peer) });
    }
    return peers;
  }

  private open(task: Task, avoidWorker?: string): Order {
    const isRepeat = this.historyOf(task).orders++ > 0;
    if (isRepeat && avoidWorker === undefined) this.options.observer?.retried(task);
    const order: Order = {
      id: `o${newAttemptId()}`,
      task,
      // A job's first open order goes before any job's second, so a small job passes a large one.
      priority: this.ledger.open.length + 1,
      diskBytes: task.kind === 'build' ? this.diskBytesOf(task) : 0,
      ...(avoidWorker !== undefined && { avoidWorker }),
    };
    this.ledger.open.push({ order });
    return order;
  }

  /** The shard, its snapshot and its translog, each taken to be as large as its share of the input. */
  private diskBytesOf(task: Task): number {
    const { state } = this;
    const { plan } = state.job;
    if (!this.bytesPerRecord) {
      const splits = state.all('partition');
      // Packed input says little of its size. The spills are packed too, but only to a half or a third.
      const isPacked = plan.readings.some(({ format, compression }) => compression || format === 'parquet');
      this.bytesPerRecord =
        (isPacked ? state.spills.bytes * 3 : inputBytesOf(plan)) /
        Math.max(1, sum(splits.map(({ read }) => read)));
    }
    const share = this.bytesPerRecord * state.sizeOf(task);
    return Math.ceil(2 * share + Math.min(share, MOST_TRANSLOG_BYTES));
  }

  private isCommitted({ kind, number }: Task): boolean {
    return this.state.find(kind, number) !== undefined;
  }

  private historyOf(task: Task): TaskHistory {
    const history = this.ledger.history[taskIdOf(task)] ?? {
      orders: 0,
      failures: 0,
      notBefore: 0,
      speculated: false,
    };
    this.ledger.history[taskIdOf(task)] = history;
    return history;
  }
}

export function workerLost(worker: string | undefined): Failure {
  const message = `The worker${worker ? ` ${worker}` : ''} died or stopped answering. Check its log and its memory limit.`;
  return { code: 'WORKER_LOST', message, retryable: true };
}
