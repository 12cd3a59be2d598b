import { LONGEST_OUTAGE_MS, type Logger, messageOf } from '@shardwright/base';
import {
  afterSilence,
  type Executor,
  type Order,
  type Outcome,
  type Report,
  taskIdOf,
} from '@shardwright/engine';
import { type Job, Queue } from 'bullmq';
import type { RedisLink } from './redis.js';
import { type JobTicket, ORDER_FORMAT, type TaskMessage } from './task-message.js';
import { WorkerRegistry } from './worker-registry.js';

/** The coordinator removes an order once it has read the outcome. This is for those that it never reads. */
const KEEP_ENDED = { age: 3600 };
const WITHDRAWN_FOR_SECONDS = 24 * 3600;
/** Looking for an order in the queue's lists is slow, and only an eviction takes it out of them. */
const AUDIT_EVERY_MS = 3000;
/** An order that is taken and has no heartbeat at so many audits in a row went to a dead worker, or in a lost reply. */
const MOST_AUDITS_UNHEARD = 4;

/**
 * BullMQ's lock on an order. It runs out while Redis is away, and is never taken again. So it is made to outlast an
 * outage, and the coordinator tells a dead worker by its heartbeats.
 */
export const ORDER_LOCK_MS = 2 * LONGEST_OUTAGE_MS;

/** A worker keeps this as the BullMQ job's progress. */
export type Heartbeat = Extract<Report, { state: 'running' | 'waiting' }>;
export type TaskJob = Job<TaskMessage, Outcome>;

/** Orders as BullMQ jobs. Each is tried once: the coordinator decides what is tried again. */
export class TaskQueues {
  private readonly queues = new Map<string, Queue<TaskMessage, Outcome>>();

  constructor(
    private readonly link: RedisLink,
    private readonly logger: Logger,
  ) {}

  executorFor(ticket: JobTicket): Executor {
    const { opensearchVersion } = ticket;
    const queueOf = (order: Order) => this.queue(order.needs?.sidecar ? opensearchVersion : undefined);
    let auditedAt = 0;
    const unheard = new Map<string, number>();
    return {
      send: async (orders) => {
        await Promise.all(
          orders.map(({ order, brief }) => {
            const options = {
              jobId: order.id,
              priority: order.priority,
              removeOnComplete: KEEP_ENDED,
              removeOnFail: KEEP_ENDED,
            };
            return queueOf(order).add(
              `${ticket.jobId} ${taskIdOf(order.task)}`,
              { formatVersion: ORDER_FORMAT, ...ticket, order, brief },
              options,
            );
          }),
        );
      },
      poll: (orders) => {
        const audit = Date.now() - auditedAt >= AUDIT_EVERY_MS;
        if (audit) auditedAt = Date.now();
        return Promise.all(
          orders.map((order) => reportOn(queueOf(order), order, audit ? unheard : undefined)),
        );
      },
      withdraw: async (orders) => {
        await Promise.all(
          orders.map(async (order) => {
            unheard.delete(order.id);
            // BullMQ will not remove a job that runs, so its worker must look for this mark.
            if (await queueOf(order).remove(order.id)) return;
            await this.link.client.set(this.link.key('withdrawn', order.id), 1, 'EX', WITHDRAWN_FOR_SECONDS);
          }),
        );
      },
      workers: async () =>
        (await new WorkerRegistry(this.link).list())
          .filter((worker) => worker.opensearchVersion === (opensearchVersion ?? worker.opensearchVersion))
          .map(({ id }) => id),
    };
  }

  async isWithdrawn(orderId: string): Promise<boolean> {
    return (await this.link.client.exists(this.link.key('withdrawn', orderId))) === 1;
  }

  /** Whether some worker may still be running a sidecar task. */
  async isLive(orderId: string, opensearchVersion: string): Promise<boolean> {
    return (
      (await this.queue(opensearchVersion).getJobState(orderId)) === 'active' &&
      !(await this.isWithdrawn(orderId))
    );
  }

  async close(): Promise<void> {
    await Promise.all([...this.queues.values()].map((queue) => queue.close()));
  }

  private queue(opensearchVersion: string | undefined): Queue<TaskMessage, Outcome> {
    const name = this.link.taskQueue(opensearchVersion);
    let queue = this.queues.get(name);
    if (!queue) {
      queue = new Queue<TaskMessage, Outcome>(name, bullOptions(this.link));
      queue.on('error', logBullError(this.logger));
      this.queues.set(name, queue);
    }
    return queue;
  }
}

/** BullMQ's check would print to the console. `RedisLink.warnOfEviction` logs the same. */
export function bullOptions(link: RedisLink) {
  return { connection: link.client, skipVersionCheck: true };
}

/** `RedisLink` reports an outage once, and BullMQ would for every try. */
export function logBullError(logger: Logger): (error: Error) => void {
  return (error) => logger.debug({ error: messageOf(error) }, 'BullMQ error');
}

/** An audit is given the count, by order, of the audits before it that heard nothing. */
async function reportOn(
  queue: Queue<TaskMessage, Outcome>,
  order: Order,
  unheard: Map<string, number> | undefined,
): Promise<Report> {
  const job = await queue.getJob(order.id);
  // After an eviction, a late heartbeat can leave a stump of the job.
  if (!job?.data.order) return { state: 'lost' };
  const heartbeat = typeof job.progress === 'object' ? (job.progress as Heartbeat) : undefined;
  const { processedOn, finishedOn } = job;
  if (finishedOn) {
    const worker = heartbeat?.state === 'running' ? heartbeat.worker : undefined;
    // Workers report their own failures, so BullMQ fails a job only when its lock has lapsed.
    const outcome = job.returnvalue ?? (heartbeat?.state === 'running' ? afterSilence(heartbeat) : undefined);
    if (!outcome) return { state: 'lost' };
    if (!worker || !processedOn) return outcome;
    return { ...outcome, ran: { worker, elapsedMs: Math.max(0, finishedOn - processedOn) } };
  }
  if (unheard) {
    const state = await job.getState();
    // A worker that passes an order up holds it for a moment too.
    const isUnheard = state === 'active' && heartbeat?.state !== 'running';
    const audits = isUnheard ? (unheard.get(order.id) ?? 0) + 1 : 0;
    unheard.set(order.id, audits);
    if (state === 'unknown' || audits >= MOST_AUDITS_UNHEARD) return { state: 'lost' };
  }
  return heartbeat ?? { state: 'waiting' };
}
