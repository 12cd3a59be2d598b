// What start-up costs, and what more input and a second worker change.
import fs from 'node:fs';
import path from 'node:path';
import { createClient, type JobResult, type JobStatus } from '@shardwright/api';
import { Sidecar } from '@shardwright/opensearch';
import { CORPORA, type CorpusName, writeCorpus } from './corpora.js';
import { type Figures, inTurns, runCli, type Timing, timed, type Usage, watchCpu } from './measure.js';
import type { Later } from './nodes.js';
import { type PinnedSidecar, startOnQueue, startPinnedSidecar, startRedis } from './services.js';
import type { RunningNode, Setup } from './setup.js';
import { startStockNode } from './stock-node.js';

export interface WorkerProfile {
  seconds: number;
  partitionSeconds: number;
  buildSeconds: number;
  sidecarCpuSeconds: number;
  workerCpuSeconds: number;
  queueCpuSeconds: number;
}

export type StartUpFigures = Record<'sidecar' | 'stock', Figures<{ seconds: number }>>;
export type GrowthFigures = Record<'small' | 'large', Figures<Usage & Timing & { megabytes: number }>>;
export type WorkerFigures = Record<'one' | 'two', Figures<WorkerProfile>>;

export async function startUp({ dir, runs, version, heapMb }: Setup): Promise<StartUpFigures> {
  // The very first start also fills the cache.
  await (await Sidecar.start({ heapMb })).close();
  return inTurns('start-up', runs, {
    async sidecar() {
      const { sidecar, seconds } = await timed([], async () => ({
        sidecar: await Sidecar.start({ heapMb }),
      }));
      await sidecar.close();
      return { seconds };
    },
    async stock() {
      const { seconds, stop } = await startStockNode(version, heapMb, dir);
      await stop();
      return { seconds };
    },
  });
}

function specOn(name: CorpusName, megabytes: number, { dir, shards }: Setup) {
  const input = path.join(dir, `${megabytes}.jsonl`);
  const mapping = path.join(dir, 'mapping.json');
  fs.writeFileSync(mapping, JSON.stringify(CORPORA[name].mapping));
  const records = writeCorpus(name, megabytes * 1e6, input);
  const finish = ({ location, records: { indexed } }: JobResult) => {
    if (indexed !== records) throw new Error(`${indexed} of ${records} records were indexed`);
    fs.rmSync(location, { recursive: true });
  };
  return { spec: { input, mapping, index: 'built', shards, output: dir }, finish };
}

/** Half of the race's input, and ten times that. */
export async function growth(
  name: CorpusName,
  setup: Setup & { sidecar: RunningNode },
): Promise<GrowthFigures> {
  const { dir, megabytes, runs, sidecar } = setup;
  const inputs: string[] = [];
  const buildOf = (mb: number) => {
    const { spec, finish } = specOn(name, mb, setup);
    inputs.push(spec.input);
    return async () => {
      const outcome = await timed([sidecar], () =>
        runCli(dir, 'build', { ...spec, 'id-field': 'id', sidecar: sidecar.url }),
      );
      finish(outcome.result);
      return { ...outcome, megabytes: mb };
    };
  };
  const builds = { small: buildOf(megabytes / 2), large: buildOf(megabytes * 5) };
  const results = await inTurns(`${name}, growth`, runs, builds);
  for (const input of inputs) fs.rmSync(input);
  return results;
}

/** From the start of the first attempt of a kind to the end of the last. */
function stageSeconds({ attempts = [] }: JobStatus, kind: string): number {
  const times = attempts
    .filter(({ task }) => task.startsWith(kind))
    .flatMap(({ startedAt = '', endedAt = '' }) => [startedAt, endedAt].map(Date.parse));
  return (Math.max(...times) - Math.min(...times)) / 1000;
}

/** Each worker shares one core with its sidecar. The coordinator and Redis run wherever there is room. */
export async function workers(name: CorpusName, setup: Setup, later: Later): Promise<WorkerFigures> {
  const { spec, finish } = specOn(name, setup.megabytes, setup);
  const redis = await startRedis(later);
  const coordinator = await startOnQueue(redis, ['coordinator', '--port', 0], later);
  const client = await createClient({ redis: redis.url });
  later(() => client.close());
  const sidecars = await Promise.all([0, 1].map((core) => startPinnedSidecar(core, setup.heapMb, later)));
  const on = (count: number) => async (): Promise<WorkerProfile> => {
    const start = ({ url }: PinnedSidecar, core: number) =>
      startOnQueue(redis, ['worker', '--sidecar', url], later, { core });
    const started = await Promise.all(sidecars.slice(0, count).map(start));
    const sidecarCpu = watchCpu(sidecars);
    const workerCpu = watchCpu(started);
    const queueCpu = watchCpu([coordinator, redis]);
    const { result, seconds } = await timed([], async () => ({
      result: await client.wait((await client.submit({ ...spec, idField: 'id' })).jobId),
    }));
    const cpu = {
      sidecarCpuSeconds: sidecarCpu(),
      workerCpuSeconds: workerCpu(),
      queueCpuSeconds: queueCpu(),
    };
    await Promise.all(started.map(({ stop }) => stop()));
    finish(result);
    const status = await client.status(result.jobId);
    const partitionSeconds = stageSeconds(status, 'partition');
    const buildSeconds = stageSeconds(status, 'build');
    return { seconds, partitionSeconds, buildSeconds, ...cpu };
  };
  await inTurns(`${name}, warming up workers`, 3, { two: on(2) });
  return inTurns(`${name}, workers`, setup.runs, { one: on(1), two: on(2) });
}
