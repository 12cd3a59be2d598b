import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import os from 'node:os';
import {
  abortScope,
  digestOf,
  invalidSpec,
  type Logger,
  messageOf,
  sleep,
  untilAborted,
} from '@shardwright/base';
import { PartitionThreads } from '@shardwright/documents';
import type { Outcome } from '@shardwright/engine';
import {
  announceEnding,
  bookInRedis,
  bullOptions,
  JobRegistry,
  logBullError,
  ORDER_LOCK_MS,
  type RedisAccess,
  RedisLink,
  type TaskMessage,
  TaskQueues,
  type WorkerInfo,
  WorkerRegistry,
} from '@shardwright/fleet';
import { pluginNameOf, sweepSidecar, ThreadBudget } from '@shardwright/opensearch';
import { clustersOnWorker, realClock, workWith } from '@shardwright/operations';
import { AllowList, type AllowRules } from '@shardwright/spec';
import { openStore, patienceOf } from '@shardwright/storage';
import { Worker } from 'bullmq';
import { JobCache } from './job-cache.js';
import { WorkerMonitor } from './monitor.js';
import { OrderRunner, type WorkerParts } from './order-runner.js';
import { ScratchDisk } from './scratch-disk.js';
import { type SidecarChoice, WarmSidecar } from './warm-sidecar.js';

const TEND_EVERY_MS = 1000;
const SWEEP_EVERY_TURNS = 30;

export interface WorkerOptions extends RedisAccess, AllowRules, SidecarChoice {
  /** Whether it runs the transforms of submitted jobs, which can do whatever this process can. */
  allowCode?: boolean | undefined;
  /** How many shards or parts it builds at once. */
  concurrency?: number | undefined;
  /** How long it may be silent before its attempts are given up. */
  lockMs?: number | undefined;
  /** Scratch disk that it leaves free. */
  reserveDiskMb?: number | undefined;
  /** The most that `scratchDir` may hold, such as the size limit of a Kubernetes emptyDir. */
  scratchLimitMb?: number | undefined;
  /** How long it may go on with its attempts once it is told to stop. */
  drainMs?: number | undefined;
  /** Where it serves metrics and probes. Without this, nothing listens. */
  listenOn?: { port: number; host: string } | undefined;
  logger: Logger;
  /** Stops it. */
  signal: AbortSignal;
  onReady?(worker: WorkerInfo, url: string | undefined): void;
}

/** Serves tasks until the signal aborts, and then hands back those that it cannot finish within `drainMs`. */
export async function runWorker(options: WorkerOptions): Promise<void> {
  const { concurrency = 1, lockMs = 30_000, allowCode = false, drainMs = 0 } = options;
  const id = `${os.hostname()}-${process.pid}-${randomBytes(2).toString('hex')}`;
  const logger = options.logger.child({ worker: id });
  const scope = abortScope(options.signal);
  const cleanUps: (() => unknown)[] = [scope.release];
  try {
    const disk = new ScratchDisk(options);
    const monitor = new WorkerMonitor(options.signal, disk);
    const http = options.listenOn && (await monitor.listen(options.listenOn));
    cleanUps.push(() => http?.close());
    const link = await RedisLink.open(options, logger);
    cleanUps.push(() => link.close());
    await link.warnOfEviction(logger);
    const sidecar = await WarmSidecar.start(options, logger, scope.signal);
    cleanUps.push(() => sidecar.close());
    const { version } = sidecar.last;
    if ((options.opensearchVersion ?? version) !== version) {
      throw invalidSpec(
        `--opensearch-version is ${options.opensearchVersion}, but the sidecar is ${version}.`,
      );
    }

    for (const plugin of await Promise.all((options.plugins ?? []).map(pluginNameOf))) {
      if (!sidecar.last.components.includes(plugin))
        throw invalidSpec(`--plugins names ${plugin}, but the sidecar lacks it. Install it there.`);
    }

    scope.signal.throwIfAborted();
    const threads = new PartitionThreads();
    const queues = new TaskQueues(link, logger);
    const work = workWith({
      sidecar: () => sidecar.last,
      threads: new ThreadBudget(os.availableParallelism()),
      partitioner: threads,
      // The source's limit keeps the name that workers of earlier releases share.
      clusters: clustersOnWorker(
        (planId, role) => bookInRedis(link, role === 'source' ? planId : `${planId}:${role}`),
        logger,
      ),
      scratchDir: options.scratchDir,
      clock: realClock,
    });
    const attemptMark = `w${digestOf([link.label, link.client.options.db, link.namespace], 6)}`;
    const allowList = new AllowList(options);
    const parts = {
      id,
      attemptMark,
      jobs: new JobRegistry(link),
      queues,
      sidecar,
      workFor: (size: number) => monitor.measure(work, size),
      allowList,
      allowCode,
      lockMs,
      disk,
      logger,
      draining: options.signal,
      stopping: scope.signal,
    };
    const patience = patienceOf({ signal: scope.signal, logger });
    const runner = new OrderRunner(
      parts,
      new JobCache((location, credentials) => openStore(location, credentials, patience)),
    );
    cleanUps.push(
      () => threads.close(),
      () => queues.close(),
      () => runner.idle(),
    );

    const consumers = [
      consume(link, link.taskQueue(), threads.size, runner, parts),
      consume(link, link.taskQueue(version), concurrency, runner, parts),
    ];
    const stopping = abortScope(options.signal);
    cleanUps.push(stopping.release);
    scope.signal.addEventListener('abort', () => stopping.abort(scope.signal.reason));
    // At once, so that they take no new order in place of the one that is handed back.
    const closed = new Promise((resolve) =>
      stopping.signal.addEventListener('abort', () =>
        resolve(Promise.all(consumers.map((one) => one.close()))),
      ),
    );
    if (drainMs > 0) {
      scope.release();
      const timeIsUp = once(stopping.signal, 'abort').then(() => sleep(drainMs, scope.signal));
      const stop = () => scope.abort(stopping.signal.reason);
      Promise.race([closed, timeIsUp]).then(stop, stop);
    }
    const info: WorkerInfo = { formatVersion: 1, id, opensearchVersion: version };
    const registry = new WorkerRegistry(link);
    cleanUps.push(
      () => closed,
      () => registry.leave(info),
    );

    await registry.announce(info, lockMs);
    monitor.watch(link, sidecar);
    options.onReady?.(info, http?.url);
    const announce = () => registry.announce(info, Math.max(lockMs, 3 * TEND_EVERY_MS)).catch(() => {});
    await Promise.all([
      repeat(announce, scope.signal),
      repeat((turn) => tendSidecar(parts, runner, turn), scope.signal),
      repeat(() => disk.enforceLimit(), scope.signal),
    ]);
  } catch (error) {
    if (!options.signal.aborted) throw error;
  } finally {
    scope.abort(new Error('the worker is stopping'));
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}

function consume(
  link: RedisLink,
  queue: string,
  concurrency: number,
  runner: OrderRunner,
  { lockMs, logger }: WorkerParts,
) {
  const consumer = new Worker<TaskMessage, Outcome>(queue, (job, token) => runner.run(job, token), {
    ...bullOptions(link),
    concurrency,
    lockDuration: Math.max(lockMs, ORDER_LOCK_MS),
    stalledInterval: lockMs,
    // The coordinator decides whether a task is tried again.
    maxStalledCount: 0,
    runRetryDelay: 1000,
  });
  consumer.on('completed', (job) => announceEnding(link, job.data.runId));
  consumer.on('error', logBullError(logger));
  return consumer;
}

async function repeat(work: (turn: number) => Promise<unknown>, signal: AbortSignal): Promise<never> {
  for (let turn = 0; ; turn++) {
    await untilAborted(work(turn), signal);
    await sleep(TEND_EVERY_MS, signal);
  }
}

/** Brings back a sidecar that has gone, and clears it of what dead workers left there. */
async function tendSidecar(
  { sidecar, queues, attemptMark, logger }: WorkerParts,
  runner: OrderRunner,
  turn: number,
): Promise<void> {
  const node = await sidecar.ready();
  if (turn % SWEEP_EVERY_TURNS !== 0) return;
  const ours = new RegExp(`-(o[0-9a-f]{16})-[0-9a-f]{6}${attemptMark}`);
  const isLitter = async (name: string) => {
    const orderId = ours.exec(name)?.[1];
    return (
      orderId !== undefined && !runner.isRunning(orderId) && !(await queues.isLive(orderId, node.version))
    );
  };
  await sweepSidecar(node, 'shardwright-', isLitter).catch((error) =>
    logger.warn({ error: messageOf(error) }, 'clean-up failed'),
  );
}
