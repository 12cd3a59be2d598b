// A job of terabytes with default flags, on the real planner, scheduler and commit. This process is its coordinator.
// docs/performance.md has the method.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { formatCount, range, silentLogger, sleep, stringifyJson, sum } from '@shardwright/base';
import { commitJob, emptyBook, JobState, Scheduler } from '@shardwright/engine';
import { describeWork, ticketFor } from '@shardwright/fleet';
import {
  type BasePlan,
  beginJob,
  buildOperation,
  type JobResult,
  type OperationJob,
  planJob,
} from '@shardwright/operations';
import { parseJobSpec } from '@shardwright/spec';
import { openStore } from '@shardwright/storage';
import { CORPORA } from '../corpora.js';
import { cpuSecondsOf, here, peakMbOf } from '../measure.js';
import { withScratch } from '../nodes.js';
import { counted, noRequests, type Requests, type Traffic } from './counted-store.js';
import { SimulatedFleet } from './simulated-fleet.js';

const GIB = 1024 ** 3;
const MOST_MB = 1000;
const STEP_EVERY_MS = 200;
/** Stand-ins take no time, so none is worth doubling. */
const POLICY = { maxAttempts: 1, retryDelayMs: 0, maxSpeculative: 0, speculateAfterMs: 0 };

const { values: flags } = parseArgs({
  options: {
    tib: { type: 'string', default: '40' },
    shards: { type: 'string', default: '1024' },
    workers: { type: 'string', default: '128' },
    json: { type: 'boolean' },
  },
});
const files = Math.round(Number(flags.tib) * 1024);

/** Every file is a hard link to one GiB of real records. They are made elsewhere, to keep that out of our memory. */
function writeInput(folder: string): void {
  const first = path.join(folder, 'part-0.jsonl');
  fs.mkdirSync(folder);
  const code = `(await import(${JSON.stringify(here('corpora.js'))})).writeCorpus('articles', ${GIB - 200_000}, process.argv[1])`;
  execFileSync(process.execPath, ['--input-type=module', '--eval', code, first]);
  for (const file of range(files).slice(1)) fs.linkSync(first, path.join(folder, `part-${file}.jsonl`));
}

const stages = new Map<string, Traffic & { tasks: number }>();

function addTraffic(stage: string, { requests, bytesRead }: Traffic, tasks = 1): void {
  const total = stages.get(stage) ?? { requests: noRequests(), bytesRead: 0, tasks: 0 };
  for (const name of Object.keys(requests) as (keyof Requests)[]) total.requests[name] += requests[name];
  stages.set(stage, { ...total, bytesRead: total.bytesRead + bytesRead, tasks: total.tasks + tasks });
}

const report = await withScratch(25_000, async (dir, later) => {
  const [input, location] = [path.join(dir, 'input'), path.join(dir, 'output', 'job')];
  writeInput(input);
  const { mapping } = CORPORA.articles;
  const spec = parseJobSpec({
    input,
    output: path.dirname(location),
    index: 'index',
    shards: Number(flags.shards),
    mapping,
  });
  const traffic = { requests: noRequests(), bytesRead: 0 };
  const store = counted(openStore(location), traffic);
  const coordinator: Record<string, { seconds: number; cpuSeconds: number }> = {};
  async function stage<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    const [started, cpu] = [performance.now(), cpuSecondsOf(process.pid)];
    const result = await work();
    coordinator[name] = {
      seconds: (performance.now() - started) / 1000,
      cpuSeconds: cpuSecondsOf(process.pid) - cpu,
    };
    console.error(`${name}: ${JSON.stringify(coordinator[name])}, ${peakMbOf(process.pid).toFixed(0)} MB`);
    addTraffic(name, traffic, 0);
    Object.assign(traffic, { requests: noRequests(), bytesRead: 0 });
    return result;
  }

  const job = await stage('job setup', async () => {
    const { plan } = await planJob(store, buildOperation, {
      jobId: 'job',
      spec,
      isQueued: true,
      signal: undefined,
    });
    return (await beginJob(store, buildOperation, plan, spec)) as unknown as OperationJob;
  });
  const ticket = ticketFor(
    { jobId: 'job', runId: 'run', location } as Parameters<typeof ticketFor>[0],
    job.plan,
  );
  const fleet = new SimulatedFleet(ticket, { workers: Number(flags.workers), scratchDir: dir }, addTraffic);
  later(() => fleet.stop());
  const state = new JobState<BasePlan>(job);
  // The two records that a coordinator keeps in Redis.
  const inRedis = { bookBytes: 0, statusBytes: 0 };
  const scheduler = new Scheduler(state, {
    executor: fleet,
    book: emptyBook(),
    async saveBook(book) {
      inRedis.bookBytes = Math.max(inRedis.bookBytes, stringifyJson(book).length);
    },
    policy: POLICY,
    now: Date.now,
    logger: silentLogger,
  });
  await stage('scheduler', async () => {
    for (let steps = 1; !(await scheduler.step()); steps++) {
      const status = describeWork(scheduler, job);
      inRedis.statusBytes = Math.max(inRedis.statusBytes, stringifyJson(status).length);
      if (steps % 100 === 0)
        console.error(stringifyJson(status.tasks), peakMbOf(process.pid), peakMbOf(fleet.alone.pid));
      await sleep(STEP_EVERY_MS);
    }
  });
  const result = (await stage('job commit', () => commitJob(state, { logger: silentLogger }))) as JobResult;
  return {
    records: result.records.indexed,
    stages: Object.fromEntries(stages),
    coordinator,
    inRedis,
    peakMb: { coordinator: peakMbOf(process.pid), worker: peakMbOf(fleet.alone.pid) },
  };
});

const names = Object.keys(noRequests()) as (keyof Requests)[];
const row = (title: string, some: (Traffic & { tasks: number })[]) => {
  const total = (pick: (one: (typeof some)[0]) => number) => formatCount(Math.round(sum(some.map(pick))));
  const requests = names.map((name) => total((one) => one.requests[name]));
  return `| ${[title, total(({ tasks }) => tasks), ...requests, total(({ bytesRead }) => bytesRead / 1e6)].join(' | ')} |`;
};
const lines = [
  `| Stage | Tasks | ${names.join(' | ')} | MB of records read |`,
  `|${' --- |'.repeat(names.length + 3)}`,
  ...[...stages].map(([name, one]) => row(name, [one])),
  row('All', [...stages.values()]),
  '',
  ...Object.entries(report.peakMb).map(
    ([name, mb]) =>
      `The ${name} took ${mb.toFixed(0)} MB at the most${mb < MOST_MB ? '' : ', which misses the target'}.`,
  ),
  ...Object.entries(report.coordinator).map(
    ([name, { seconds, cpuSeconds }]) =>
      `${name}: ${seconds.toFixed(0)} s, with ${cpuSeconds.toFixed(0)} s of the coordinator's CPU.`,
  ),
  `In Redis, the open orders took ${formatCount(report.inRedis.bookBytes)} bytes, and the status ${formatCount(report.inRedis.statusBytes)}.`,
];
console.log(flags.json ? JSON.stringify(report) : lines.join('\n'));
