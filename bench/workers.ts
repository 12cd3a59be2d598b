// What a second worker gains, and what a lost one costs. docs/performance.md has the method.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createClient, type JobStatus, restore } from '@shardwright/api';
import { itemAt, range, sleep } from '@shardwright/base';
import { hasEnded } from '@shardwright/spec';
import type { CorpusName } from './corpora.js';
import { type Figures, inTurns, timed, type Watched, watchCpu } from './measure.js';
import type { Later } from './nodes.js';
import { specOn } from './scaling.js';
import { type PinnedSidecar, startOnQueue, startPinnedSidecar, startRedis } from './services.js';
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

/** A worker for each sidecar, on that sidecar's core. The coordinator and Redis run wherever there is room. */
async function startFleet(sidecars: PinnedSidecar[], later: Later) {
  const redis = await startRedis(later);
  const coordinator = await startOnQueue(redis, ['coordinator', '--port', 0], later);
  const client = await createClient({ redis: redis.url });
  later(() => client.close());
  const startWorker = (core: number) =>
    startOnQueue(redis, ['worker', '--sidecar', itemAt(sidecars, core).url], later, { core });
  const workers = await Promise.all(range(sidecars.length).map(startWorker));

  /** Times one job. `job` is given a function that kills the last worker and starts another. */
  async function profile(
    job: (replaceWorker: () => Promise<void>) => Promise<string>,
    nodes: readonly Watched[] = sidecars,
  ): Promise<WorkerProfile> {
    // What the last job wrote must not be flushed on this one's time.
    execFileSync('sync');
    const [nodeCpu, queueCpu] = [watchCpu(nodes), watchCpu([coordinator, redis])];
    let [workerCpu, earlierCpuSeconds] = [watchCpu(workers), 0];
    const replaceWorker = async () => {
      earlierCpuSeconds += workerCpu();
      await workers.pop()?.stop('SIGKILL');
      workers.push(await startWorker(workers.length));
      workerCpu = watchCpu(workers);
    };
    const { jobId, seconds } = await timed([], async () => ({ jobId: await job(replaceWorker) }));
    const { attempts = [], tasks } = await client.status(jobId);
    return {
      seconds,
      readSeconds: stageSeconds(attempts, /^(partition|scan)/),
      finishSeconds: stageSeconds(attempts, /^(build|join|match)/),
      parts: tasks?.build?.total ?? 0,
      lostAttempts: attempts.filter(({ state }) => state !== 'committed').length,
      nodeCpuSeconds: nodeCpu(),
      workerCpuSeconds: earlierCpuSeconds + workerCpu(),
      queueCpuSeconds: queueCpu(),
    };
  }
  return { client, profile };
}

type Fleet = Awaited<ReturnType<typeof startFleet>>;
type Meanwhile = (jobId: string, replaceWorker: () => Promise<void>) => Promise<void>;

/** A fleet of one worker and a fleet of two, which stay up between jobs, as real ones do. */
async function startFleets(name: CorpusName, setup: Setup, later: Later) {
  const { spec, records, finish } = specOn(name, setup.megabytes, setup);
  const sidecars = await Promise.all([0, 1].map((core) => startPinnedSidecar(core, setup.heapMb, later)));
  const buildOn =
    ({ client, profile }: Fleet, more: object, meanwhile?: Meanwhile) =>
    async () => {
      let jobId = '';
      const figures = await profile(async (replaceWorker) => {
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
  const [one, two] = [await startFleet(sidecars.slice(0, 1), later), await startFleet(sidecars, later)];
  return { spec, records, one, two, buildOn, inParts };
}

export async function shardsOnWorkers(name: CorpusName, setup: Setup, later: Later) {
  const { one, two, buildOn } = await startFleets(name, setup, later);
  const builds = { one: buildOn(one, {}), two: buildOn(two, {}) };
  await inTurns(`${name}, warming up`, WARM_UPS, { two: builds.two });
  return inTurns(`${name}, shards`, setup.runs, builds);
}

export async function oneShardOnWorkers(name: CorpusName, setup: Setup, later: Later) {
  const { one, two, buildOn, inParts } = await startFleets(name, setup, later);
  const builds = { one: buildOn(one, inParts(4)), two: buildOn(two, inParts(4)) };
  await inTurns(`${name}, warming up`, WARM_UPS, { two: builds.two });
  const whole = await inTurns(`${name}, one shard`, setup.otherRuns, { whole: buildOn(one, { shards: 1 }) });
  return { ...whole, ...(await inTurns(`${name}, one shard`, setup.runs, builds)) };
}

/** Half of the parts are committed, and the next two are half built, when a worker is killed and replaced. */
export async function killedWorker(name: CorpusName, setup: Setup, later: Later) {
  const { two: fleet, buildOn, inParts } = await startFleets(name, setup, later);
  const two = buildOn(fleet, inParts(8));
  const killed = buildOn(fleet, inParts(8), async (jobId, replaceWorker) => {
    for (; ; await sleep(100)) {
      const { progress, state } = await fleet.client.status(jobId);
      if (hasEnded({ state })) throw new Error(`The job ${state} before the kill`);
      if (progress?.stage === 'build' && progress.done >= (progress.total * 5) / 8) return replaceWorker();
    }
  });
  await inTurns(`${name}, warming up`, WARM_UPS, { two });
  return inTurns(`${name}, a killed worker`, setup.otherRuns, { two, killed });
}

/** Compares the input file with its index. The target has no core of its own here, so it shares those of the workers. */
export async function compareOnWorkers(name: CorpusName, setup: Setup, later: Later) {
  const { spec, records, one, two } = await startFleets(name, setup, later);
  const target = await startStockNode(setup.version, setup.heapMb, setup.dir);
  later(target.stop);
  const { location } = await two.client.wait((await two.client.submit({ ...spec, idField: 'id' })).jobId);
  await restore(location, { target: target.url });
  const { input, index, output } = spec;
  const compareOn =
    ({ client, profile }: Fleet, targetCores: string) =>
    () => {
      execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', targetCores, String(target.pid)]);
      const job = async () => {
        const comparing = { input, index, output, idField: 'id', target: target.url };
        const { jobId } = await client.submit({ operation: 'compare', ...comparing });
        const { ok, compared } = await client.wait<'compare'>(jobId);
        if (!ok || compared !== records)
          throw new Error(`${compared} of ${records} were compared, ok: ${ok}`);
        return jobId;
      };
      return profile(job, [target]);
    };
  const comparisons = { one: compareOn(one, '0'), two: compareOn(two, '0,1') };
  await inTurns(`${name}, warming up`, 1, { two: comparisons.two });
  const spare = await inTurns(`${name}, compare`, setup.otherRuns, { spare: compareOn(one, '0,1') });
  return { ...spare, ...(await inTurns(`${name}, compare`, setup.runs, comparisons)) };
}
