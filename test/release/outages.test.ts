import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { tempDir, writeFile } from '../support/files.ts';
import {
  expectExactDocuments,
  holdingSidecar,
  jobOf,
  redisClient,
  startFleet,
  statesOf,
} from '../support/fleet.ts';
import { failureOf } from '../support/jobs.ts';
import { statusOf } from '../support/metrics.ts';
import { until } from '../support/processes.ts';
import { credentialsFor, newBucket, S3, s3Error, s3Proxy } from '../support/s3.ts';

const LOCK_MS = 3000;

/** A worker in the middle of a shard, under a coordinator that would fail the job at the first failure that counts. */
async function midShard({ job = {}, worker = {}, shards = 1 } = {}) {
  const [fleet, gate] = [await startFleet(), await holdingSidecar()];
  const services = await Promise.all([
    fleet.coordinator({ maxAttempts: 1 }),
    fleet.worker({ sidecar: gate.url, lockMs: LOCK_MS, port: 0, ...worker }),
  ]);
  await fleet.client.submit(jobOf(300, { shards, ...job }));
  await until(() => gate.held.length > 0);
  await fleet.statusWhen('job', ({ shards }) => shards?.[0].states.includes('r'));
  return { fleet, gate, services, worker: services[1] };
}

async function expectNoAttemptLost(fleet) {
  const { attempts, tasks } = await fleet.client.status('job');
  expect(attempts.filter(({ state }) => state !== 'committed')).toEqual([]);
  expect(attempts.filter(({ task }) => task.startsWith('build'))).toHaveLength(tasks.build.total);
}

test('Redis stands still for three times the lock: the probes say so, and the shard goes on', async () => {
  const { fleet, gate, services } = await midShard({ shards: 2 });
  const result = fleet.client.wait('job');
  fleet.server.child.kill('SIGSTOP');
  const pause = sleep(3 * LOCK_MS);
  for (const { url } of services) {
    expect(await statusOf(`${url}/readyz`)).toBe(503);
    await until(async () => (await (await fetch(`${url}/healthz`)).json()).warning, 15_000);
  }
  expect(await statusOf(`${services[0].url}/api/v1/jobs`)).toBe(503);
  await pause;
  fleet.server.child.kill('SIGCONT');
  for (const { url } of services) await until(async () => (await statusOf(`${url}/readyz`)) === 200);
  // Long enough for a lapsed lock or a missed heartbeat to have been acted on.
  await sleep(2.5 * LOCK_MS);
  gate.holding = false;
  await expectExactDocuments(await result, 300);
  await expectNoAttemptLost(fleet);
  expect(new Set(gate.held).size).toBe(1);
});

test('the store answers SlowDown for a minute, just as a shard is to be saved: the job waits, and says why', async () => {
  let [isThrottling, refused] = [false, 0];
  const store = await s3Proxy(() => (isThrottling && ++refused ? s3Error(503, 'SlowDown') : undefined));
  const [bucket, outputCredentials] = [await newBucket(), credentialsFor(store)];
  const { fleet, gate, worker } = await midShard({
    shards: 2,
    job: { output: `s3://${bucket}/out`, outputCredentials },
  });
  [isThrottling, gate.holding] = [true, false];
  const minute = sleep(60_000);
  await fleet.statusWhen('job', ({ waitingFor }) => waitingFor?.includes('SlowDown'));
  await minute;
  isThrottling = false;
  await expectExactDocuments(await fleet.client.wait('job'), 300, {
    location: `${S3}/${bucket}/out/job`,
    outputCredentials,
  });
  await expectNoAttemptLost(fleet);
  expect([worker.stderr.includes('waiting for the store'), refused > 10]).toEqual([true, true]);
});

describe('with one attempt allowed', () => {
  test('a draining pod that is killed, and then a machine that vanishes, do not fail the job', async () => {
    const { fleet, gate, worker } = await midShard({ worker: { drainMs: 600_000 } });
    const redis = redisClient(fleet.redis);
    const [order] = await redis.keys('bull:*build*:o????????????????');
    worker.child.kill('SIGTERM');
    await until(async () => JSON.parse(await redis.hget(order, 'progress')).isDraining);
    worker.child.kill('SIGKILL');
    const spot = await fleet.worker({ sidecar: gate.url, lockMs: LOCK_MS });
    await fleet.statusWhen('job', (status) => statesOf(status, 'build-0')[1] === 'running');
    spot.child.kill('SIGKILL');
    await fleet.worker();
    await expectExactDocuments(await fleet.client.wait('job'), 300);
    expect(statesOf(await fleet.client.status('job'), 'build-0')).toEqual([
      'returned',
      'failed',
      'committed',
    ]);
  });

  test('a worker keeps within a disk limit that its file system cannot see', async () => {
    const scratchDir = tempDir();
    const { fleet, worker } = await midShard({ worker: { scratchDir, scratchLimitMb: 2 } });
    writeFile(scratchDir, 'grown', 'x'.repeat(2 * 1024 * 1024));
    expect(await failureOf(fleet.client.wait('job'))).toMatchObject({
      code: 'DISK_FULL',
      message: expect.stringContaining('limit of 2 MB'),
    });
    await fleet.client.retry('job');
    await fleet.statusWhen('job', ({ waitingFor }) => waitingFor?.includes('free scratch disk'));
    expect(worker.child.exitCode).toBeNull();
  });
});

test('an order that is taken and never heard of again is sent anew, long before its lock lapses', async () => {
  const fleet = await startFleet();
  await fleet.coordinator({ maxAttempts: 1, opensearchVersion: '3.5.0' });
  await fleet.client.submit(jobOf(10, { shards: 1 }));
  const { Worker } = await import('bullmq');
  const connection = { host: '127.0.0.1', port: fleet.server.port };
  const dying = new Worker('shardwright-partition', null, { connection, lockDuration: 600_000 });
  await until(() => dying.getNextJob('token', { block: false }));
  await dying.close(true);
  await fleet.worker();
  await expectExactDocuments(await fleet.client.wait('job'), 10);
  expect(statesOf(await fleet.client.status('job'), 'partition-0')).toEqual(['lost', 'committed']);
});
