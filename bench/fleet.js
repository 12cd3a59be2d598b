// A real coordinator, Redis and store, with workers that only wait and commit. docs/performance.md has the method.
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Worker } from 'bullmq';
import { createClient } from 'shardwright';
import { JobCache } from '../dist/apps/worker/src/job-cache.js';
import { OrderRunner } from '../dist/apps/worker/src/order-runner.js';
import { silentLogger as logger } from '../dist/packages/base/src/index.js';
import {
  bullOptions,
  JobRegistry,
  RedisLink,
  TaskQueues,
  WorkerRegistry,
} from '../dist/packages/fleet/src/index.js';
import { AllowList } from '../dist/packages/spec/src/index.js';
import { cpuSecondsOf, peakMbOf } from './measure.js';
import { withScratch } from './nodes.js';
import { startOnQueue, startRedis } from './services.js';

const VERSION = '3.5.0';
const LINE = '{"a":1}\n';
const LOCK_MS = 30_000;
/** What a shard's share of a real 32 MiB split would be, among 1,000. */
const SHARE = { records: 48, bytes: 21_000 };

const number = (value) => ({ type: 'string', default: String(value) });
const { values: flags } = parseArgs({
  options: {
    workers: number(500),
    splits: number(49_000),
    shards: number(999),
    'task-ms': number(3000),
    json: { type: 'boolean' },
  },
});
const [workers, splits, shards, taskMs] = [flags.workers, flags.splits, flags.shards, flags['task-ms']].map(
  Number,
);
const tasks = splits + shards + 1;

const rejects = { count: 0, parts: 0 };
const segment = {
  index: 'big',
  records: Array(shards).fill(SHARE.records),
  bytes: Array(shards).fill(SHARE.bytes),
};
const OUTPUTS = {
  template: { components: [], mapping: {}, blobs: [] },
  partition: {
    lines: [1],
    read: SHARE.records * shards,
    added: 0,
    dropped: 0,
    routed: 0,
    sourceIndexes: [],
    rejects,
    spills: [[segment]],
  },
  build: { indexed: SHARE.records * splits, superseded: 0, rejects, blobs: [], samples: [] },
};

/** The workers' own code takes, reports and commits each order. They share this process, and its view of the job. */
async function startWorkers(link, dir, work, later) {
  const cache = new JobCache();
  const stopping = new AbortController();
  const sidecar = { last: { components: [], isAnswering: () => true, repositoryDir: dir } };
  const queues = new TaskQueues(link, logger);
  const parts = {
    attemptMark: '',
    jobs: new JobRegistry(link),
    queues,
    sidecar,
    allowList: new AllowList({}),
    lockMs: LOCK_MS,
    reserveDiskMb: 0,
    logger,
  };
  const consumers = [];
  later(() => {
    stopping.abort();
    return Promise.all(consumers.map((one) => one.close(true)));
  });
  for (let place = 0; place < workers; place++) {
    const id = `worker-${place}`;
    const runner = new OrderRunner(
      { ...parts, id, stages: work, stopping: AbortSignal.any([stopping.signal]) },
      cache,
    );
    const options = {
      ...bullOptions(link),
      lockDuration: LOCK_MS,
      stalledInterval: LOCK_MS,
      maxStalledCount: 0,
    };
    for (const queue of [link.taskQueue(), link.taskQueue(VERSION)])
      consumers.push(
        new Worker(queue, (job, token, lost) => runner.run(job, token, lost), options).on('error', () => {}),
      );
    await new WorkerRegistry(link).announce({ formatVersion: 1, id, opensearchVersion: VERSION }, 3_600_000);
  }
}

const report = await withScratch(1000, async (dir, later) => {
  const redis = await startRedis(later);
  const coordinator = await startOnQueue(redis, ['coordinator', '--port', 0], later);
  const link = await RedisLink.open({ redis: redis.url }, logger);
  later(() => link.close());
  const seen = { attempts: 0, firstAt: undefined, keys: 0, leastWaiting: Number.POSITIVE_INFINITY };
  async function work({ kind }, { signal }) {
    seen.firstAt ??= performance.now();
    seen.attempts++;
    await sleep(taskMs * (0.5 + ((seen.attempts * 37) % 100) / 99), undefined, { signal });
    return { kind, ...OUTPUTS[kind] };
  }
  await startWorkers(link, dir, work, later);

  const input = path.join(dir, 'input.jsonl');
  fs.writeFileSync(input, LINE.repeat(splits));
  const client = await createClient({ redis: redis.url });
  later(() => client.close());
  await client.submit({ input, index: 'big', shards, output: dir, jobId: 'job', splitBytes: LINE.length });
  for (let committed = 0; committed < tasks; await sleep(500)) {
    const status = await client.status('job');
    committed = Object.values(status.tasks ?? {}).reduce((total, kind) => total + kind.committed, 0);
    // The job's own commit must fail, since no worker has built anything.
    if (status.error && committed < tasks) throw new Error(status.error.message);
    seen.keys = Math.max(seen.keys, await link.client.dbsize());
    if (seen.attempts > workers && seen.attempts < splits - workers) {
      const waiting = await link.client.zcard(`bull:${link.taskQueue()}:prioritized`);
      seen.leastWaiting = Math.min(seen.leastWaiting, waiting);
    }
  }
  const seconds = (performance.now() - seen.firstAt) / 1000;
  return {
    workers,
    tasks,
    attempts: seen.attempts,
    seconds,
    idealSeconds: (tasks * taskMs) / workers / 1000,
    leastOrdersWaiting: seen.leastWaiting,
    coordinatorCpuSeconds: cpuSecondsOf(coordinator.pid),
    coordinatorPeakMb: peakMbOf(coordinator.pid),
    redisCpuSeconds: cpuSecondsOf(redis.pid),
    workersCpuSeconds: cpuSecondsOf(process.pid),
    mostRedisKeys: seen.keys,
    storeObjects: fs
      .readdirSync(path.join(dir, 'job'), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile()).length,
  };
});
if (flags.json) console.log(JSON.stringify(report));
else for (const [name, value] of Object.entries(report)) console.log(`${name}: ${Math.round(value)}`);
