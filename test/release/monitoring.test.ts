import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { expectExactDocuments, holdingSidecar, jobOf, startFleet, statesOf } from '../support/fleet.ts';
import { scrape, statusOf } from '../support/metrics.ts';
import { OLD_NODE } from '../support/opensearch.ts';
import { REPO, until } from '../support/processes.ts';

const TOKEN = { authorization: 'Bearer hunter2' };

test('the metrics follow a job from a queue without workers to its end, and have all that the alerts use', async () => {
  const fleet = await startFleet({ env: { SHARDWRIGHT_API_TOKEN: 'hunter2' } });
  const { url } = await fleet.coordinator({ opensearchVersion: '2.19.6' });
  for (const route of ['/metrics', '/api/v1/queue', '/api/v1/workers'])
    expect(await statusOf(url + route)).toBe(401);
  const depth = async () => (await fetch(`${url}/api/v1/queue`, { headers: TOKEN })).json();
  expect(await depth()).toEqual({ waiting: 0, running: 0, total: 0 });

  const spec = jobOf(100, { maxRejected: 2 });
  fs.appendFileSync(spec.input, 'not JSON\n{"n":"not a number"}\n');
  await fleet.client.submit(spec);
  await fleet.statusWhen('job', ({ waitingFor }) => waitingFor === 'a worker with OpenSearch 2.19.6');
  expect(await depth()).toEqual({ waiting: 2, running: 0, total: 2 });
  const inputBytes = fs.statSync(spec.input).size;
  const during = await scrape(url, TOKEN);
  expect(during).toMatchObject({
    'shardwright_jobs{state="running"}': 1,
    'shardwright_tasks{state="waiting"}': 2,
    'shardwright_job_size{job_id="job",stage="partition",unit="bytes"}': inputBytes,
  });

  const worker = await fleet.worker({ sidecar: OLD_NODE, port: 0 });
  await fleet.client.wait('job');
  expect((await fleet.client.status('job')).rejects).toMatchObject({
    count: 2,
    first: [
      { place: `${spec.input} line 101`, record: 'not JSON' },
      { place: `${spec.input} line 102`, reason: expect.stringContaining('[n]') },
    ],
  });
  const [after, ofWorker] = [await scrape(url, TOKEN), await scrape(worker.url)];
  for (const [prefix, samples] of [
    ['shardwright', after],
    ['shardwright_worker', ofWorker],
  ]) {
    expect(samples).toMatchObject({
      [`${prefix}_documents_total{stage="partition"}`]: 102,
      [`${prefix}_documents_total{stage="build"}`]: 100,
      [`${prefix}_bytes_total{stage="partition"}`]: inputBytes,
      [`${prefix}_rejected_total{stage="partition"}`]: 1,
      [`${prefix}_rejected_total{stage="build"}`]: 1,
      [`${prefix}_stage_seconds_count{stage="build"}`]: 2,
    });
    expect(samples[`${prefix}_bytes_total{stage="build"}`]).toBeGreaterThan(1000);
  }
  expect(after).toMatchObject({
    'shardwright_jobs_ended_total{state="completed"}': 1,
    'shardwright_tasks{state="waiting"}': 0,
    'shardwright_workers{opensearch_version="2.19.6"}': 1,
  });
  expect(Object.keys(after).join()).not.toContain('job_id');

  const served = Object.keys({ ...during, ...ofWorker }).map((series) => series.split('{')[0]);
  const [{ rules }] = parse(fs.readFileSync(`${REPO}infra/helm/shardwright/files/alerts.yml`, 'utf8')).groups;
  for (const { expr } of rules)
    expect(served).toEqual(expect.arrayContaining(expr.match(/shardwright_\w+/g)));
});

test('without Redis both services are alive but not ready, and the queue is not reported as empty', async () => {
  const fleet = await startFleet();
  const [coordinator, worker] = await Promise.all([
    fleet.coordinator({ requestsPerMinute: 2 }),
    fleet.worker({ port: 0 }),
  ]);
  const probe = (route) => Promise.all([coordinator, worker].map(({ url }) => statusOf(url + route)));
  for (let round = 0; round < 3; round++) expect(await probe('/readyz')).toEqual([200, 200]);
  fleet.server.child.kill('SIGKILL');
  await fleet.server.done;
  expect([await probe('/healthz'), await probe('/readyz')]).toEqual([
    [200, 200],
    [503, 503],
  ]);
  const samples = await scrape(coordinator.url);
  expect(samples.shardwright_redis_up).toBe(0);
  expect(Object.keys(samples).join()).not.toContain('shardwright_tasks');
});

async function drainingWorker(drainMs) {
  const fleet = await startFleet();
  const gate = await holdingSidecar();
  const [coordinator, worker] = await Promise.all([
    fleet.coordinator(),
    fleet.worker({ sidecar: gate.url, port: 0, drainMs }),
  ]);
  await fleet.client.submit(jobOf(100));
  await until(() => gate.held.length > 0);
  await fleet.statusWhen('job', ({ shards }) => shards?.[0].states === 'rw');
  worker.child.kill('SIGTERM');
  return { fleet, gate, coordinator, worker };
}

test('a draining worker keeps its lock, finishes its shard, and takes no other', async () => {
  const { fleet, gate, worker } = await drainingWorker(200_000);
  await until(async () => (await statusOf(`${worker.url}/readyz`)) === 503);
  // Past both the lock and the grace period.
  await setTimeout(6000);
  gate.holding = false;
  expect((await worker.done).status).toBe(0);
  await fleet.statusWhen('job', ({ shards }) => shards[0].states === 'cw');
  await fleet.worker();
  await expectExactDocuments(await fleet.client.wait('job'), 100);
  expect(statesOf(await fleet.client.status('job'), 'build-0')).toEqual(['committed']);
});

test('a worker that cannot drain in time hands its shard back', async () => {
  const { fleet, coordinator, worker } = await drainingWorker(500);
  expect((await worker.done).status).toBe(0);
  await fleet.worker();
  await expectExactDocuments(await fleet.client.wait('job'), 100);
  expect(statesOf(await fleet.client.status('job'), 'build-0')).toEqual(['returned', 'committed']);
  expect((await scrape(coordinator.url))['shardwright_retries_total{stage="build"}']).toBe(1);
});
