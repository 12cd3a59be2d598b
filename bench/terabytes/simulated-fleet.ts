import { type ChildProcess, fork } from 'node:child_process';
import { itemAt, range } from '@shardwright/base';
import type { Executor, Order, Report } from '@shardwright/engine';
import { type JobTicket, ORDER_FORMAT, type TaskMessage } from '@shardwright/fleet';
import { here } from '../measure.js';
import type { Traffic } from './counted-store.js';
import type { Delivery, Reply } from './workers.js';

/**
 * Takes the place of Redis. Worker 0 has a process to itself, so that its memory can be measured, and reads its first
 * split for real. The others share one process.
 */
export class SimulatedFleet implements Executor {
  readonly alone: ChildProcess;
  private readonly crowd: ChildProcess;
  private readonly waiting: TaskMessage[] = [];
  private readonly reports = new Map<string, Report>();
  private readonly running: (Order | undefined)[];
  private splitsOfTheFirst = 0;

  constructor(
    private readonly ticket: JobTicket,
    { workers, scratchDir }: { workers: number; scratchDir: string },
    private readonly onTraffic: (kind: string, traffic: Traffic) => void,
  ) {
    const start = (execArgv: string[]) =>
      fork(here('terabytes/workers.js'), [scratchDir], { execArgv })
        .on('message', (reply: Reply) => this.note(reply))
        .on('exit', (code) => {
          if (code !== 0) throw new Error('A process of workers has died');
        });
    [this.alone, this.crowd] = [start([]), start(['--max-old-space-size=12000'])];
    this.running = range(workers).map(() => undefined);
  }

  async send(orders: Parameters<Executor['send']>[0]): Promise<void> {
    for (const sent of orders) {
      this.waiting.push({ ...this.ticket, formatVersion: ORDER_FORMAT, ...sent });
      this.reports.set(sent.order.id, { state: 'waiting' });
    }
    this.deliver();
  }

  async poll(orders: Order[]): Promise<Report[]> {
    return orders.map(({ id }) => this.reports.get(id) ?? { state: 'lost' });
  }

  async withdraw(orders: Order[]): Promise<void> {
    for (const { id } of orders) this.reports.delete(id);
  }

  async workers(): Promise<string[]> {
    return this.running.map((_, worker) => String(worker));
  }

  stop(): void {
    for (const child of [this.alone, this.crowd]) if (child.connected) child.disconnect();
  }

  private note({ worker, outcome, ...traffic }: Reply): void {
    const order = itemAt(this.running, worker) as Order;
    this.running[worker] = undefined;
    if (this.reports.has(order.id)) this.reports.set(order.id, outcome);
    this.onTraffic(order.task.kind, traffic);
    this.deliver();
  }

  private deliver(): void {
    for (const [worker, busyWith] of this.running.entries()) {
      const message = busyWith ? undefined : this.waiting.shift();
      if (!message) continue;
      const { order } = message;
      this.running[worker] = order;
      const silenceMs = Number.POSITIVE_INFINITY;
      this.reports.set(order.id, { state: 'running', worker: String(worker), done: 0, beat: 0, silenceMs });
      const isReal = worker === 0 && order.task.kind === 'partition' && this.splitsOfTheFirst++ === 0;
      (worker === 0 ? this.alone : this.crowd).send({ worker, message, isReal } satisfies Delivery);
    }
  }
}
