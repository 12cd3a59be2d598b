import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { filesBelow } from '../support/files.ts';
import {
  expectExactDocuments,
  holdingSidecar,
  jobOf,
  redisClient,
  startFleet,
  startRedis,
  statesOf,
} from '../support/fleet.ts';
import { expectUnpublished, failureOf, jobDir } from '../support/jobs.ts';
import { call, exists, indexName, NODE, OLD_NODE } from '../support/opensearch.ts';
import { cli, until } from '../support/processes.ts';
import { isBulk, proxy } from '../support/proxy.ts';
import { credentialsFor, newBucket, S3, s3Proxy } from '../support/s3.ts';

/** A fleet whose one worker is in the middle of the job's first shard. */
async function midShard({ records = 300, shards = 1, coordinator = {}, worker = {}, config = '' } = {}) {
  const fleet = await startFleet({ config });
  const gate = await holdingSidecar();
  const [first, busy] = await Promise.all([
    fleet.coordinator(coordinator),
    fleet.worker({ sidecar: gate.url, ...worker }),
  ]);
  const spec = jobOf(records, { shards });
  await fleet.client.submit(spec);
  await until(() => gate.held.length > 0);
  await fleet.statusWhen('job', (status) => statesOf(status, 'build-0').includes('running'));
  return { fleet, gate, spec, coordinator: first, worker: busy };
}

const contentOf = (dir) =>
  filesBelow(dir).map((name) => [name, fs.readFileSync(path.join(dir, name), 'base64')]);

test('each document is indexed once though a bulk reply is lost and the worker is killed mid-shard', async () => {
  const fleet = await startFleet();
  const attempts = [];
  const sidecar = await proxy(NODE, async (request, forward) => {
    if (!isBulk(request)) return undefined;
    await forward();
    const index = request.url.split('/')[1].replace('-writes', '');
    if (!attempts.includes(index)) attempts.push(index);
    return index === attempts[0] ? 'drop' : new Promise(() => {});
  });
  const [, worker] = await Promise.all([fleet.coordinator(), fleet.worker({ sidecar })]);
  await fleet.client.submit(jobOf(10_000, { shards: 1 }));
  await until(() => attempts.length === 2);
  worker.child.kill('SIGKILL');
  await fleet.statusWhen(
    'job',
    (status) => statesOf(status, 'build-0').length === 2 && !statesOf(status, 'build-0').includes('running'),
  );

  await fleet.worker();
  await expectExactDocuments(await fleet.client.wait('job'), 10_000);
  expect(statesOf(await fleet.client.status('job'), 'build-0')).toEqual(['failed', 'failed', 'committed']);
  expect(await exists(NODE, attempts[1])).toBe(false);
});

test('a paused worker is overtaken, and changes nothing when it resumes', async () => {
  const coordinator = { maxSpeculative: 1, speculateAfterMs: 0 };
  const { fleet, gate, spec, worker } = await midShard({
    shards: 3,
    coordinator,
    worker: { lockMs: 600_000 },
  });
  worker.child.kill('SIGSTOP');
  gate.holding = false;
  const other = await fleet.worker();
  const result = await fleet.client.wait('job');
  expect((await fleet.client.status('job')).attempts.filter(({ task }) => task === 'build-0')).toMatchObject([
    { worker: worker.id, state: 'overtaken', speculative: false },
    { state: 'committed', speculative: true },
  ]);
  expect(other.stderr).toMatch(/"task":"build-0".*attempt committed/);

  const committed = contentOf(jobDir(spec));
  worker.child.kill('SIGCONT');
  await until(() => /"task":"build-0".*attempt (stopped|failed|lost)/.test(worker.stderr));
  worker.child.kill('SIGTERM');
  await worker.done;
  expect(contentOf(jobDir(spec))).toEqual(committed);
  expect(fs.readdirSync(jobDir(spec))).not.toContain('_temporary');
  await expectExactDocuments(result, 300);
});

test('an attempt that outlasts its lock time twice over keeps the task, also with speculation off', async () => {
  const { fleet, gate } = await midShard({
    shards: 2,
    coordinator: { speculateAfterMs: 0 },
    worker: { lockMs: 3000 },
  });
  await fleet.worker({ lockMs: 3000 });
  await fleet.statusWhen('job', ({ tasks }) => tasks.build.committed === 1);
  await new Promise((resolve) => setTimeout(resolve, 6000));
  gate.holding = false;
  await fleet.client.wait('job');
  expect(statesOf(await fleet.client.status('job'), 'build-0')).toEqual(['committed']);
});

test('a shard that kills every worker fails the job, and nothing is published', async () => {
  const { fleet, gate, spec, worker } = await midShard({ coordinator: { maxAttempts: 2 } });
  const next = await fleet.worker({ sidecar: gate.url });
  worker.child.kill('SIGKILL');
  await until(() => new Set(gate.held).size >= 2);
  await fleet.statusWhen('job', (status) => statesOf(status, 'build-0')[1] === 'running');
  next.child.kill('SIGKILL');
  const error = await failureOf(fleet.client.wait('job'));
  expect(error).toMatchObject({
    code: 'WORKER_LOST',
    message: expect.stringContaining(`Shard 0 failed 2 times: The worker ${next.id} died`),
  });
  expectUnpublished(spec);
});

test('an eviction policy draws a warning, and work whose keys vanish is queued again', async () => {
  const { fleet, gate, coordinator, worker } = await midShard({
    shards: 3,
    config: 'maxmemory-policy allkeys-lru',
  });
  for (const { stderr } of [coordinator, worker])
    expect(stderr).toContain('Set maxmemory-policy to noeviction');
  const redis = redisClient(fleet.redis);
  const keys = [...(await redis.keys('bull:*build*:o*')), 'shardwright:job:job', 'shardwright:lease:job'];
  expect(keys.some((key) => key.endsWith(':lock'))).toBe(true);
  await redis.del(keys);
  await until(() => worker.stderr.includes('the attempt goes on'));
  gate.holding = false;
  await fleet.statusWhen('job', ({ state }) => state === 'completed');
  await expectExactDocuments(await fleet.client.wait('job'), 300);
});

test('on SIGTERM a worker hands its task back and exits, long before its lock would lapse', async () => {
  const { fleet, worker } = await midShard({ coordinator: { maxAttempts: 1 }, worker: { lockMs: 600_000 } });
  worker.child.kill('SIGTERM');
  expect((await worker.done).status).toBe(0);
  await fleet.worker();
  await expectExactDocuments(await fleet.client.wait('job'), 300);
  expect(statesOf(await fleet.client.status('job'), 'build-0')).toEqual(['returned', 'committed']);
});

test('a sidecar that is killed mid-shard is started again, and the shard is rebuilt', async () => {
  // The worker's own sidecar has no proxy before it, so the shard is held at its last spill.
  let [isHeld, isKilled] = [false, false];
  const store = await s3Proxy(async ({ method, url }) => {
    if (method !== 'GET' || !/\/partition-1\/.*spill/.test(url)) return;
    isHeld = true;
    await until(() => isKilled);
  });
  const [bucket, outputCredentials] = [await newBucket(), credentialsFor(store)];
  const fleet = await startFleet();
  const own = { sidecar: undefined, opensearchVersion: '2.19.6', heapMb: 512, lockMs: 30_000 };
  const [, worker] = await Promise.all([fleet.coordinator(), fleet.worker(own)]);
  const output = `s3://${bucket}/out`;
  await fleet.client.submit(
    jobOf(10_000, { shards: 1, splitBytes: 60_000, index: indexName(OLD_NODE), output, outputCredentials }),
  );
  await until(() => isHeld);
  process.kill(Number(execFileSync('pgrep', ['-P', String(worker.child.pid)])), 'SIGKILL');
  isKilled = true;
  const restoring = { target: OLD_NODE, location: `${S3}/${bucket}/out/job`, outputCredentials };
  await expectExactDocuments(await fleet.client.wait('job'), 10_000, restoring);
  expect((await fleet.client.status('job')).attempts.filter(({ task }) => task === 'build-0')).toMatchObject([
    { state: 'failed', error: expect.stringContaining('The sidecar was killed by SIGKILL') },
    { state: 'committed' },
  ]);
});

test('a coordinator is killed, and another carries on without starting the running attempt again', async () => {
  const { fleet, gate, coordinator } = await midShard({ shards: 2 });
  const second = await fleet.coordinator();
  coordinator.child.kill('SIGKILL');
  await until(() => second.stderr.includes('job taken over'));
  gate.holding = false;
  await expectExactDocuments(await fleet.client.wait('job'), 300);
  expect(statesOf(await fleet.client.status('job'), 'build-0')).toEqual(['committed']);
});

test('Redis restarts empty, and the job goes on with the shard that was being built', async () => {
  const { fleet, gate, worker } = await midShard({ shards: 2 });
  const result = fleet.client.wait('job');
  fleet.server.child.kill('SIGKILL');
  await fleet.server.done;
  await startRedis({ port: fleet.server.port });
  await until(() => worker.stderr.includes('the attempt goes on'));
  gate.holding = false;
  await expectExactDocuments(await result, 300);
  expect(worker.stderr.match(/"task":"build-.*"attempt \w+"/g).map((line) => line.split(' ').at(-1))).toEqual(
    ['committed"', 'committed"'],
  );
});

test('with Redis wiped and every process gone, a job resumes from its folder', async () => {
  const { fleet, spec, coordinator, worker } = await midShard({ shards: 2 });
  for (const { child } of [coordinator, worker]) child.kill('SIGKILL');
  await Promise.all([coordinator.done, worker.done]);
  await redisClient(fleet.redis).flushall();
  await Promise.all([fleet.coordinator(), fleet.worker()]);
  expect(await cli(['retry', 'job', '--redis', fleet.redis])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('<output>/<jobId>'),
  });

  const run = await cli(['retry', jobDir(spec), '--redis', fleet.redis, '--wait', '--json']);
  await expectExactDocuments(JSON.parse(run.stdout), 300);
  expect((await fleet.client.status('job')).attempts.map(({ task }) => task).sort()).toEqual([
    'build-0',
    'build-1',
  ]);
});

test('cancel stops the running attempt, and submitting again resumes', async () => {
  const { fleet, gate, spec } = await midShard({ shards: 2 });
  expect((await cli(['cancel', 'job', '--redis', fleet.redis])).status).toBe(0);
  expect((await failureOf(fleet.client.wait('job'))).code).toBe('CANCELLED');
  await until(async () => Object.keys(await call(NODE, 'GET', `/${gate.held[0]}*`)).length === 0);
  expectUnpublished(spec);
  gate.holding = false;
  await fleet.client.submit(spec);
  await expectExactDocuments(await fleet.client.wait('job'), 300);
});
