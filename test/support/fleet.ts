import { Redis } from 'ioredis';
import { createClient, restore } from 'shardwright';
import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { numbered, tempDir, writeFile } from './files.ts';
import { specFor } from './jobs.ts';
import { call, NODE } from './opensearch.ts';
import { flagsOf, start, startCli, until } from './processes.ts';
import { isBulk, proxy } from './proxy.ts';

/** A real redis-server that keeps nothing on disk. `config` is the rest of its file. */
export async function startRedis({ port = undefined, config = '', args = [] } = {}) {
  port ??= await freePort();
  const dir = tempDir();
  const file = writeFile(
    dir,
    'redis.conf',
    `bind 127.0.0.1\nport ${port}\ndir ${dir}\n${args.length ? '' : 'save ""'}\n${config}\n`,
  );
  const run = start('redis-server', [file, ...args]);
  const missing = run.done.catch(() =>
    Promise.reject(new Error('redis-server is missing. Get it with: node scripts/services.js')),
  );
  await Promise.race([until(() => /Ready to accept|\+monitor/.test(run.stdout), 20_000), missing]);
  return { ...run, port, url: `redis://127.0.0.1:${port}` };
}

export function redisClient(url) {
  const client = new Redis(url).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

/** Starts a service as its own process, and waits until it is ready. */
export async function startService(name, flags, env = {}) {
  const run = startCli([name, '--json', ...flagsOf(flags)], { env });
  await until(() => run.stdout !== '' || run.child.exitCode !== null);
  expect(run.child.exitCode, run.stderr).toBeNull();
  return Object.assign(run, JSON.parse(run.stdout));
}

/** A Redis with a client, and ways to start services on it that notice a death within seconds. */
export async function startFleet({ env = {}, config = '' } = {}) {
  const server = await startRedis({ config });
  const redis = server.url;
  const client = await createClient({ redis });
  onTestFinished(client.close);
  return {
    server,
    redis,
    client,
    coordinator: (flags = {}) =>
      startService(
        'coordinator',
        { redis, port: 0, leaseMs: 3000, retryDelayMs: 50, maxSpeculative: 0, ...flags },
        env,
      ),
    worker: (flags = {}, more = {}) =>
      startService('worker', { redis, sidecar: NODE, lockMs: 4000, ...flags }, { ...env, ...more }),
    statusWhen: (jobId, holds) =>
      until(() =>
        client.status(jobId).then(
          (status) => holds(status) && status,
          () => false,
        ),
      ),
  };
}

/** A spec of records without ids, where only exact retries keep the count right. */
export function jobOf(records, fields = {}) {
  const mapping = { properties: { n: { type: 'integer' } } };
  const { sidecar: _, ...spec } = specFor(
    numbered(records, (n) => ({ n })),
    { mapping, ...fields },
  );
  return spec;
}

/** Restores the job, and asserts that it holds each number from 0 exactly once. */
export async function expectExactDocuments(result, records, { target = NODE, ...options } = {}) {
  expect(result.records).toEqual({ read: records, indexed: records, superseded: 0, dropped: 0, rejected: 0 });
  const { index } = await restore(result.location, { target, ...options });
  const { hits } = await call(target, 'POST', `/${index}/_search`, {
    size: 10_000,
    sort: ['n'],
    _source: false,
    track_total_hits: true,
  });
  expect(hits.total.value).toBe(records);
  expect(hits.hits.map(({ sort }) => sort[0])).toEqual(numbered(records, (n) => n));
}

/** A sidecar that indexes each bulk but holds its reply while `holding` is set. `releaseNext` lets one shard go. */
export async function holdingSidecar() {
  const released = new Set();
  const gate = { holding: true, held: [] };
  gate.releaseNext = async () =>
    released.add(await until(() => gate.held.find((index) => !released.has(index))));
  gate.url = await proxy(NODE, async (request, forward) => {
    if (!isBulk(request) || !gate.holding) return undefined;
    const reply = await forward();
    const index = request.url.split('/')[1].replace('-writes', '');
    gate.held.push(index);
    await until(() => !gate.holding || released.has(index), 300_000);
    return reply;
  });
  onTestFinished(() => void Object.assign(gate, { holding: false }));
  return gate;
}

export function statesOf(status, task) {
  return (status.attempts ?? []).filter((attempt) => attempt.task === task).map(({ state }) => state);
}
