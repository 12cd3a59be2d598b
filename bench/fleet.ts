// What a second worker does for one shard and for a comparison, and what a killed worker costs.
// docs/performance.md has the method.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { type Client, createClient, type JobStatus, restore, startSidecar } from '@shardwright/api';
import { itemAt, range, sleep, sum } from '@shardwright/base';
import { CORPORA, corpusNameOf, writeCorpus } from './corpora.js';
import { call } from './live-load.js';
import { inTurns, type Summary, timed, type Watched, watchCpu } from './measure.js';
import { withScratch } from './nodes.js';
import { type Service, startOnQueue, startPinnedSidecar, startRedis } from './services.js';

const TARGET_RATIO = 1.8;
const HEAP_MB = 2048;
const LOCK_MS = 5000;
/** Asks for a little more than an even share, which then gives that many parts. */
const PART_SLACK = 1.08;

const { values: flags } = parseArgs({
  options: {
    mb: { type: 'string', default: '400' },
    parts: { type: 'string', default: '8' },
    runs: { type: 'string', default: '3' },
    corpus: { type: 'string', default: 'articles' },
    json: { type: 'boolean' },
  },
});
const [bytes, runs, corpus] = [Number(flags.mb) * 1e6, Number(flags.runs), corpusNameOf(flags.corpus)];

const pin = ({ pid }: Watched, cores: number) =>
  execFileSync('taskset', ['-a', '-p', '--cpu-list', range(cores).join(), String(pid)]);

/** From the start of the first attempt of these kinds to the end of the last. */
function stageSeconds({ attempts = [] }: Pick<JobStatus, 'attempts'>, ...kinds: string[]): number {
  const times = attempts
    .filter(({ task }) => kinds.some((kind) => task.startsWith(`${kind}-`)))
    .flatMap(({ startedAt, endedAt }) =>
      [startedAt ?? endedAt, endedAt].map((time = '') => Date.parse(time)),
    );
  return (Math.max(...times) - Math.min(...times)) / 1000;
}

/** Kills a worker once half of the parts are committed and it has been at its next one for a while. */
async function killMidway(client: Client, jobId: string, worker: Service): Promise<void> {
  for await (const { tasks, attempts = [] } of client.watch(jobId)) {
    const { committed = 0, total = 0 } = tasks?.build ?? {};
    const own = attempts.find(
      ({ task, state, worker: id }) =>
        task.startsWith('build') && state === 'running' && worker.line.includes(`${id} `),
    );
    if (total === 0 || committed < total / 2 || !own || Date.now() - Date.parse(own.startedAt ?? '') < 1000)
      continue;
    process.kill(Number(worker.pid), 'SIGKILL');
    return;
  }
  throw new Error('The job ended before a worker could be killed. Use more input');
}

const report = await withScratch((bytes / 1e6) * 12, async (dir, later) => {
  const input = path.join(dir, 'input.jsonl');
  const records = writeCorpus(corpus, bytes, input);
  const common = { input, index: 'built', idField: 'id', output: dir };
  const spec = {
    ...common,
    shards: 1,
    mapping: CORPORA[corpus].mapping,
    partBytes: Math.ceil((bytes * PART_SLACK) / Number(flags.parts)),
  };
  const redis = await startRedis(later);
  const coordinator = await startOnQueue(redis, ['coordinator', '--port', 0, '--no-speculation'], later);
  const client = await createClient({ redis: redis.url });
  later(() => client.close());
  const sidecars = await Promise.all([0, 1].map((core) => startPinnedSidecar(core, HEAP_MB, later)));
  const startWorker = (core: number) =>
    startOnQueue(redis, ['worker', '--sidecar', itemAt(sidecars, core).url, '--lock-ms', LOCK_MS], later, {
      core,
    });

  /** Runs one job on new workers, each of which shares a core with its sidecar. */
  async function onWorkers<Result>(
    count: number,
    run: (workers: Service[]) => Promise<{ jobId: string; result: Result }>,
  ) {
    const workers = await Promise.all(range(count).map(startWorker));
    const queueCpu = watchCpu([coordinator, redis]);
    const { jobId, result, seconds } = await timed([], () => run(workers));
    const queueCpuSeconds = queueCpu();
    await Promise.all(workers.map(({ stop }) => stop()));
    return { result, status: await client.status(jobId), seconds, queueCpuSeconds };
  }

  let latest: string | undefined;
  async function build(count: number, meanwhile?: (jobId: string, workers: Service[]) => Promise<void>) {
    if (latest) fs.rmSync(latest, { recursive: true });
    const { result, status, ...times } = await onWorkers(count, async (workers) => {
      const { jobId } = await client.submit(spec);
      await meanwhile?.(jobId, workers);
      return { jobId, result: await client.wait(jobId) };
    });
    if (result.records.indexed !== records)
      throw new Error(`${result.records.indexed} of ${records} records were indexed`);
    latest = result.location;
    const wasted = (status.attempts ?? []).filter(({ state }) => state !== 'committed');
    const stages = {
      partitionSeconds: stageSeconds(status, 'partition'),
      buildSeconds: stageSeconds(status, 'build'),
    };
    return { ...times, ...stages, parts: status.tasks?.build?.total ?? 0, wastedAttempts: wasted.length };
  }
  await inTurns('warming up', 2, { two: () => build(2) });
  const shard = await inTurns('one shard', runs, { one: () => build(1), two: () => build(2) });
  const { killed } = await inTurns('one shard', 1, {
    killed: () => build(2, (jobId, workers) => killMidway(client, jobId, itemAt(workers, 1))),
  });

  const target = await startSidecar({ repoPaths: [dir], heapMb: HEAP_MB, writer: 'stock' });
  later(target.stop);
  await restore(String(latest), { target: target.url, replicas: 0 });
  const compare = (count: number, targetCores: number) => async () => {
    pin(target, targetCores);
    const targetCpu = watchCpu([target]);
    const { result, status, ...times } = await onWorkers(count, async () => {
      const { jobId } = await client.submit({ ...common, operation: 'compare', target: target.url });
      return { jobId, result: await client.wait<'compare'>(jobId) };
    });
    if (!result.ok || result.compared !== records)
      throw new Error(`The comparison failed: ${JSON.stringify(result).slice(0, 500)}`);
    const stages = {
      readSeconds: stageSeconds(status, 'partition', 'scan'),
      matchSeconds: stageSeconds(status, 'match'),
    };
    return { ...times, ...stages, targetCpuSeconds: targetCpu() };
  };
  await inTurns('warming up', 1, { two: compare(2, 2) });
  const comparison = await inTurns('compare', runs, {
    one: compare(1, 1),
    two: compare(2, 2),
    oneWithSpareCore: compare(1, 2),
  });

  await call(target.url, 'PUT', '/built/_doc/one-more?refresh=true', { id: 'one-more' });
  await sleep(1000);
  type Stats = {
    _all: { primaries: { merges: { total: number; current: number }; segments: { count: number } } };
  };
  const { merges, segments } = (await call<Stats>(target.url, 'GET', '/built/_stats/merge,segments'))._all
    .primaries;
  return {
    records,
    shard,
    killed,
    comparison,
    afterAWrite: { segments: segments.count, merges: sum([merges.total, merges.current]) },
  };
});

const secondsOf = ({ median, least, most }: Summary) =>
  `${median.toFixed(1)} (${least.toFixed(1)} to ${most.toFixed(1)})`;

function row(title: string, one: Summary, two: Summary): string {
  const ratio = one.median / two.median;
  return `| ${title} | ${secondsOf(one)} | ${secondsOf(two)} | ${ratio.toFixed(2)}${ratio < TARGET_RATIO ? ', missed' : ''} |`;
}

const { shard, killed, comparison, afterAWrite } = report;
const lines = [
  `| Job | One worker, s | Two workers, s | Ratio, for a target of ${TARGET_RATIO} |`,
  '| --- | --- | --- | --- |',
  row(`One shard in ${shard.one.parts.median} parts`, shard.one.seconds, shard.two.seconds),
  row('`compare`, with the target on the same cores', comparison.one.seconds, comparison.two.seconds),
  row(
    '`compare`, with the target on both cores',
    comparison.oneWithSpareCore.seconds,
    comparison.two.seconds,
  ),
  '',
  `With one of two workers killed: ${killed.seconds.median.toFixed(1)} s, and ${killed.wastedAttempts.median} attempt lost.`,
  `The restored shard, after one more write: ${afterAWrite.segments} segments, and ${afterAWrite.merges} merges since the restore.`,
];
console.log(flags.json ? JSON.stringify(report) : lines.join('\n'));
