// What start-up costs, and what more input and a second worker change.
import fs from 'node:fs';
import path from 'node:path';
import { createClient } from 'shardwright';
import { Sidecar } from '../dist/packages/opensearch/src/index.js';
import { CORPORA, writeCorpus } from './corpora.js';
import { inTurns, runCli, timed, watchCpu } from './measure.js';
import { startOnQueue, startPinnedSidecar, startRedis } from './services.js';
import { startStockNode } from './stock-node.js';

export async function startUp({ dir, runs, version, heapMb }) {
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

function specOn(name, megabytes, { dir, shards }) {
  const [input, mapping] = [`${megabytes}.jsonl`, 'mapping.json'].map((file) => path.join(dir, file));
  fs.writeFileSync(mapping, JSON.stringify(CORPORA[name].mapping));
  const records = writeCorpus(name, megabytes * 1e6, input);
  const finish = ({ location, records: { indexed } }) => {
    if (indexed !== records) throw new Error(`${indexed} of ${records} records were indexed`);
    fs.rmSync(location, { recursive: true });
  };
  return { spec: { input, mapping, index: 'built', shards, output: dir }, finish };
}

/** Half of the race's input, and ten times that. */
export async function growth(name, setup) {
  const { dir, megabytes, runs, sidecar } = setup;
  const sizes = { small: megabytes / 2, large: megabytes * 5 };
  const inputs = [];
  const builds = Object.entries(sizes).map(([size, mb]) => {
    const { spec, finish } = specOn(name, mb, setup);
    inputs.push(spec.input);
    const build = async () => {
      const outcome = await timed([sidecar], () =>
        runCli(dir, 'build', { ...spec, 'id-field': 'id', sidecar: sidecar.url }),
      );
      finish(outcome.result);
      return { ...outcome, megabytes: mb };
    };
    return [size, build];
  });
  const results = await inTurns(`${name}, growth`, runs, Object.fromEntries(builds));
  for (const input of inputs) fs.rmSync(input);
  return results;
}

/** From the start of the first attempt of a kind to the end of the last. */
function stageSeconds(attempts, kind) {
  const times = attempts
    .filter(({ task }) => task.startsWith(kind))
    .flatMap(({ startedAt, endedAt }) => [startedAt, endedAt].map(Date.parse));
  return (Math.max(...times) - Math.min(...times)) / 1000;
}

/** Each worker shares one core with its sidecar. The coordinator and Redis run wherever there is room. */
export async function workers(name, setup, later) {
  const { spec, finish } = specOn(name, setup.megabytes, setup);
  const redis = await startRedis(later);
  const coordinator = await startOnQueue(redis, ['coordinator', '--port', 0], later);
  const client = await createClient({ redis: redis.url });
  later(() => client.close());
  const sidecars = await Promise.all([0, 1].map((core) => startPinnedSidecar(core, setup.heapMb, later)));
  const on = (count) => async () => {
    const start = ({ url }, core) => startOnQueue(redis, ['worker', '--sidecar', url], later, { core });
    const started = await Promise.all(sidecars.slice(0, count).map(start));
    const [sidecarCpu, workerCpu, queueCpu] = [sidecars, started, [coordinator, redis]].map(watchCpu);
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
    const { attempts } = await client.status(result.jobId);
    const [partitionSeconds, buildSeconds] = ['partition', 'build'].map((kind) =>
      stageSeconds(attempts, kind),
    );
    return { seconds, partitionSeconds, buildSeconds, ...cpu };
  };
  await inTurns(`${name}, warming up workers`, 3, { two: on(2) });
  return inTurns(`${name}, workers`, setup.runs, { one: on(1), two: on(2) });
}
