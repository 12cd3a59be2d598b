// What a second worker gains, and what a lost one costs. docs/performance.md has the method.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createClient, type JobStatus, restore } from '@shardwright/api';
import { itemAt, range, sleep } from '@shardwright/base';
import type { CorpusName } from './corpora.js';
import { type Figures, inTurns, timed, type Watched, watchCpu } from './measure.js';
import type { Later } from './nodes.js';
import { specOn } from './scaling.js';
import { startOnQueue, startPinnedSidecar, startRedis } from './services.js';
import type { Setup } from './setup.js';
import { startStockNode } from './stock-node.js';

export interface WorkerProfile {
  seconds: number;
  readSeconds: number;
  finishSeconds: number;
  parts: number;
  lostAttempts: number;
  nodeCpuSeconds: number;
  workerCpuSeconds: number;
  queueCpuSeconds: number;
}

export type WorkerFigures<Fleet extends string> = Record<Fleet, Figures<WorkerProfile>>;

type Attempts = NonNullable<JobStatus['attempts']>;

const WARM_UPS = 2;

/** From the start of the first attempt of these kinds to the end of the last. */
function stageSeconds(attempts: Attempts, kinds: RegExp): number {
  const times = attempts
    .filter(({ task }) => kinds.test(task))
    .flatMap(({ startedAt = '', endedAt = '' }) => [startedAt, endedAt].map(Date.parse));
  return (Math.max(...times) - Math.min(...times)) / 1000;
}

/** Each worker shares one core with its sidecar. The coordinator and Redis run wherever there is room. */
async function startFleet({ heapMb }: Setup, later: Later) {
  const redis = await startRedis(later);
  const coordinator = await startOnQueue(redis, ['coordinator', '--port', 0], later);
  const client = await createClient({ redis: redis.url });
  later(() => client.close());
  const sidecars = await Promise.all([0, 1].map((core) => startPinnedSidecar(core, heapMb, later)));
  const startWorker = (core: number) =>
    startOnQueue(redis, ['worker', '--sidecar', itemAt(sidecars, core).url], later, { core });

  /** Times one job on fresh workers. `job` is given a function that kills the last of them and starts another. */
  async function profile(
    count: number,
    job: (replaceWorker: () => Promise<void>) => Promise<string>,
    nodes: readonly Watched[] = sidecars,
  ): Promise<WorkerProfile> {
    const workers = await Promise.all(range(count).map(startWorker));
    const [nodeCpu, queueCpu] = [watchCpu(nodes), watchCpu([coordinator, redis])];
    let [workerCpu, earlierCpuSeconds] = [watchCpu(workers), 0];
    const replaceWorker = async () => {
      earlierCpuSeconds += workerCpu();
      await workers.pop()?.stop('SIGKILL');
      workers.push(await startWorker(count - 1));
      workerCpu = watchCpu(workers);
    };
    const { jobId, seconds } = await timed([], async () => ({ jobId: await job(replaceWorker) }));
    const cpu = {
      nodeCpuSeconds: nodeCpu(),
      workerCpuSeconds: earlierCpuSeconds + workerCpu(),
      queueCpuSeconds: queueCpu(),
    };
    await Promise.all(workers.map(({ stop }) => stop()));
    const { attempts = [], tasks } = await client.status(jobId);
    return {
      seconds,
      readSeconds: stageSeconds(attempts, /^(partition|scan)/),
      finishSeconds: stageSeconds(attempts, /^(build|join|match)/),
      parts: tasks?.build?.total ?? 0,
      lostAttempts: attempts.filter(({ state }) => state !== 'committed').length,
      ...cpu,
    };
  }
  return { client, profile };
}

async function startBuilds(name: CorpusName, setup: Setup, later: Later) {
  const { spec, records, finish } = specOn(name, setup.megabytes, setup);
  const { client, profile } = await startFleet(setup, later);
  type Meanwhile = (jobId: string, replaceWorker: () => Promise<void>) => Promise<void>;
  const buildOn = (count: number, more: object, meanwhile?: Meanwhile) => async () => {
    let jobId = '';
    const figures = await profile(count, async (replaceWorker) => {
      ({ jobId } = await client.submit({ ...spec, idField: 'id', ...more }));
      await meanwhile?.(jobId, replaceWorker);
      return (await client.wait(jobId)).jobId;
    });
    finish(await client.wait(jobId));
    return figures;
  };
  /** One shard in so many parts. The limit is a little over an even share, since no two parts are quite equal. */
  const inParts = (parts: number) => ({
    shards: 1,
    partBytes: Math.ceil((fs.statSync(spec.input).size / parts) * 1.05),
  });
  return { spec, records, client, profile, buildOn, inParts };
}

export async function shardsOnWorkers(name: CorpusName, setup: Setup, later: Later) {
  const { buildOn } = await startBuilds(name, setup, later);
  await inTurns(`${name}, warming up`, WARM_UPS, { two: buildOn(2, {}) });
  return inTurns(`${name}, shards`, setup.runs, { one: buildOn(1, {}), two: buildOn(2, {}) });
}

export async function oneShardOnWorkers(name: CorpusName, setup: Setup, later: Later) {
  const { buildOn, inParts } = await startBuilds(name, setup, later);
  const two = buildOn(2, inParts(4));
  await inTurns(`${name}, warming up`, WARM_UPS, { two });
  return inTurns(`${name}, one shard`, setup.runs, {
    whole: buildOn(1, { shards: 1 }),
    one: buildOn(1, inParts(4)),
    two,
  });
}

/** Half of the parts are committed, and the next two are half built, when a worker is killed and replaced. */
export async function killedWorker(name: CorpusName, setup: Setup, later: Later) {
  const { client, buildOn, inParts } = await startBuilds(name, setup, later);
  const two = buildOn(2, inParts(8));
  const killed = buildOn(2, inParts(8), async (jobId, replaceWorker) => {
    for (; ; await sleep(100)) {
      const { progress, state } = await client.status(jobId);
      if (state === 'completed' || state === 'failed') throw new Error(`The job ${state} before the kill`);
      if (progress?.stage === 'build' && progress.done >= (progress.total * 5) / 8) return replaceWorker();
    }
  });
  await inTurns(`${name}, warming up`, WARM_UPS, { two });
  return inTurns(`${name}, a killed worker`, setup.runs, { two, killed });
}

/** Compares the input file with its index. The target has no core of its own here, so it shares those of the workers. */
export async function compareOnWorkers(name: CorpusName, setup: Setup, later: Later) {
  const { spec, records, client, profile } = await startBuilds(name, setup, later);
  const target = await startStockNode(setup.version, setup.heapMb, setup.dir);
  later(target.stop);
  await profile(2, async () => {
    const { jobId, location } = await client.wait((await client.submit({ ...spec, idField: 'id' })).jobId);
    await restore(location, { target: target.url });
    return jobId;
  });
  const { input, index, output } = spec;
  const compareOn = (count: number, targetCores: string) => () => {
    execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', targetCores, String(target.pid)]);
    const job = async () => {
      const comparing = { input, index, output, idField: 'id', target: target.url };
      const { jobId } = await client.submit({ operation: 'compare', ...comparing });
      const { ok, compared } = await client.wait<'compare'>(jobId);
      if (!ok || compared !== records) throw new Error(`${compared} of ${records} were compared, ok: ${ok}`);
      return jobId;
    };
    return profile(count, job, [target]);
  };
  const two = compareOn(2, '0,1');
  await inTurns(`${name}, warming up`, WARM_UPS, { two });
  return inTurns(`${name}, compare`, setup.runs, { spare: compareOn(1, '0,1'), one: compareOn(1, '0'), two });
}
