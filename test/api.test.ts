import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { submittedSpecJsonSchema } from '@shardwright/spec';
import { Queue, QueueEvents } from 'bullmq';
import { createClient } from 'shardwright';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../scripts/free-port.js';
import { tempDir, writeFile } from './support/files.ts';
import {
  expectExactDocuments,
  jobOf,
  redisClient,
  startFleet,
  startRedis,
  startService,
} from './support/fleet.ts';
import { failureOf } from './support/jobs.ts';
import { NODE } from './support/opensearch.ts';
import { cli, flagsOf, REPO, until } from './support/processes.ts';
import { loopbackCertificate } from './support/tls.ts';

const rulesFor = (spec) => ({ allowRead: path.dirname(spec.input), allowWrite: spec.output });

async function post(url, body, headers = {}) {
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  const response = await fetch(`${url}/api/v1/jobs`, {
    method: 'POST',
    body: text,
    headers: { 'content-type': 'application/json', ...headers },
  });
  return { status: response.status, ...(await response.json()) };
}

async function everythingIn(redis) {
  const read = { hash: 'hgetall', string: 'get' };
  const values = await Promise.all(
    (await redis.keys('*')).map(async (key) => redis[read[await redis.type(key)]]?.(key)),
  );
  return JSON.stringify(values);
}

test('one job id through all four ways in is one job', async () => {
  const fleet = await startFleet();
  const spec = jobOf(100);
  const { url } = await fleet.coordinator(rulesFor(spec));
  const connection = { host: '127.0.0.1', port: fleet.server.port };
  const [queue, events] = [
    new Queue('shardwright-jobs', { connection }),
    new QueueEvents('shardwright-jobs', { connection }),
  ];
  onTestFinished(() => Promise.all([queue.close(), events.close()]));
  const overHttp = await createClient({ coordinator: url });
  const file = writeFile(tempDir(), 'spec.json', JSON.stringify(spec));
  await events.waitUntilReady();

  const [message, posted, , submitted] = await Promise.all([
    queue.add('build', spec),
    post(url, spec),
    fleet.client.submit(spec),
    cli(['submit', '--coordinator', url, '--spec', file, '--json']),
  ]);
  expect([posted.status, posted.jobId, JSON.parse(submitted.stdout).jobId]).toEqual([202, 'job', 'job']);
  const progress = [];
  const waiting = fleet.client.wait('job', { onProgress: (step) => progress.push(step) });
  await until(() => progress.some(({ stage }) => stage.startsWith('waiting for a worker')));
  const worker = await fleet.worker();
  const result = await waiting;
  expect(await message.waitUntilFinished(events)).toEqual(result);
  expect(await overHttp.wait('job')).toEqual(result);
  expect(progress).toContainEqual({ stage: 'build', done: 100, total: 100, unit: 'records' });
  expect(worker.stderr.match(/"task":"build-0"/g)).toHaveLength(1);
  await expectExactDocuments(result, 100);

  expect((await cli(['jobs', '--coordinator', url])).stdout.trimEnd().split('\n')).toEqual([
    expect.stringMatching(/^JOB/),
    expect.stringMatching(/^job +completed/),
  ]);
  expect(await overHttp.retry('job')).toMatchObject({ state: 'completed' });
  expect(await overHttp.cancel('job')).toMatchObject({ state: 'completed' });
  expect(await post(url, { ...spec, shards: 9 })).toMatchObject({
    status: 409,
    error: { message: expect.stringContaining('shards') },
  });
  expect(await failureOf(overHttp.status('a b?'))).toMatchObject({ code: 'UNKNOWN_JOB' });

  // A password is refused at every door, and does not stay in Redis.
  const leaky = { ...spec, jobId: 'leaky', target: 'http://admin:hunter2@127.0.0.1:1' };
  expect((await failureOf(fleet.client.submit(leaky))).message).toContain('targetCredentials');
  expect(JSON.stringify(await post(url, leaky))).toMatch(/^(?!.*hunter2).*400/);
  await expect((await queue.add('build', leaky)).waitUntilFinished(events)).rejects.toThrow(
    'targetCredentials',
  );
  expect(await everythingIn(redisClient(fleet.redis))).not.toContain('hunter2');
});

test('the allow-list holds over HTTP, over Redis, through links, and on a worker', async () => {
  const fleet = await startFleet();
  const spec = jobOf(10);
  const { url } = await fleet.coordinator({ ...rulesFor(spec), allowHost: new URL(NODE).host });
  const outside = writeFile(tempDir(), 'private.jsonl', '{"n":1}\n');
  const dir = path.dirname(spec.input);
  fs.mkdirSync(`${dir}/links`);
  fs.symlinkSync(outside, `${dir}/links/a`);
  const changes = [
    { input: outside },
    { input: `${dir}/{..,a}/*` },
    { input: `${dir}/links/a` },
    { input: 's3://other/bucket' },
    { output: `${spec.output}-beside` },
    { mapping: outside },
    { target: 'http://127.0.0.1:1' },
  ];
  for (const change of changes)
    expect(await post(url, { ...spec, ...change }), JSON.stringify(change)).toMatchObject({ status: 403 });
  expect(await post(url, { ...spec, sidecar: NODE })).toMatchObject({ status: 400 });

  for (const input of [outside, `${dir}/links`]) {
    await fleet.client.submit({ ...spec, input });
    expect(await failureOf(fleet.client.wait('job'))).toMatchObject({
      code: 'NOT_ALLOWED',
      message: expect.stringContaining('--allow-read'),
    });
  }
  await fleet.worker({ allowRead: tempDir(), allowWrite: spec.output });
  await fleet.client.submit({ ...spec, target: NODE });
  expect((await failureOf(fleet.client.wait('job'))).message).toMatch(/^Split 0 failed: Jobs may not read/);
});

test('without a token or an allow-list, HTTP serves only loopback and takes no job', async () => {
  const fleet = await startFleet();
  const { url } = await fleet.coordinator();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(await post(url, jobOf(1))).toMatchObject({
    status: 403,
    error: { message: expect.stringContaining('--allow-read') },
  });
  const statusWith = async (headers) =>
    (await once(http.get(`${url}/api/v1/jobs`, { headers, agent: false }), 'response'))[0].resume()
      .statusCode;
  expect([
    await statusWith({}),
    await statusWith({ host: 'rebound.example' }),
    await statusWith({ origin: 'https://page.example' }),
  ]).toEqual([200, 403, 403]);
  expect(await cli(['coordinator', '--redis', fleet.redis, '--host', '0.0.0.0'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('SHARDWRIGHT_API_TOKEN'),
  });
});

test('the token, the limits on body and rate, and the published schemas', async () => {
  const fleet = await startFleet({ env: { SHARDWRIGHT_API_TOKEN: 'hunter2' } });
  const spec = jobOf(1);
  const { url, stderr } = await fleet.coordinator({ ...rulesFor(spec), requestsPerMinute: 10 });
  const headers = { authorization: 'Bearer hunter2' };
  expect((await post(url, spec)).status).toBe(401);
  expect((await post(url, spec, { authorization: 'Bearer hunter' })).status).toBe(401);
  expect((await post(url, '{"index":', headers)).status).toBe(400);
  const oversized = http.request(`${url}/api/v1/jobs`, {
    method: 'POST',
    headers: { ...headers, 'content-type': 'application/json', 'content-length': 5e6 },
  });
  oversized.on('error', () => {}).write('{');
  expect((await once(oversized, 'response'))[0].statusCode).toBe(413);
  oversized.destroy();
  expect(
    (await cli(['jobs', '--coordinator', url], { env: { SHARDWRIGHT_API_TOKEN: 'hunter2' } })).status,
  ).toBe(0);

  const get = async (route) => (await fetch(url + route, { headers })).json();
  const { paths } = await get('/openapi.json');
  expect(
    Object.values(paths).flatMap((methods) => Object.values(methods).map(({ operationId }) => operationId)),
  ).toEqual(['submit', 'list', 'status', 'retry', 'cancel', 'workers', 'queue']);
  const schema = JSON.parse(fs.readFileSync(`${REPO}docs/job-spec.schema.json`, 'utf8'));
  expect(schema, 'run npm run schema').toEqual(submittedSpecJsonSchema());
  expect(await get('/job-spec.schema.json')).toEqual(schema);
  expect(paths['/api/v1/jobs'].post.requestBody.content['application/json'].schema.required).toEqual(
    schema.required,
  );

  const statuses = [];
  for (let call = 0; call < 6; call++) statuses.push((await fetch(`${url}/api/v1/jobs`, { headers })).status);
  expect(statuses).toEqual([200, 200, 200, 200, 200, 429]);
  expect(stderr).not.toContain('hunter2');
});

test('behind an ingress, calls without the token lock nobody out, and a trusted one gives each client a limit', async () => {
  const fleet = await startFleet({ env: { SHARDWRIGHT_API_TOKEN: 'hunter2' } });
  const services = [{}, { trustProxy: '127.0.0.0/8' }].map((more) =>
    fleet.coordinator({ requestsPerMinute: 2, ...more }),
  );
  const statuses = [];
  for (const { url } of await Promise.all(services)) {
    const callAs = async (client, token) => {
      const headers = { 'x-forwarded-for': `192.0.2.9, 192.0.2.${client}`, authorization: `Bearer ${token}` };
      return (await fetch(`${url}/api/v1/jobs`, { headers })).status;
    };
    for (const token of ['a', 'b', 'c', 'hunter2', 'hunter2', 'hunter2'])
      statuses.push(await callAs(1, token));
    statuses.push(await callAs(2, 'hunter2'));
  }
  const ofOneClient = [401, 401, 429, 200, 200, 429];
  expect(statuses).toEqual([...ofOneClient, 429, ...ofOneClient, 200]);
});

async function runJobOn(access, env = {}) {
  const services = await Promise.all([
    startService('coordinator', { ...access, port: 0 }, env),
    startService('worker', { ...access, sidecar: NODE }, env),
  ]);
  const submit = async (jobId) => {
    const run = await cli(
      ['submit', ...flagsOf({ ...access, ...jobOf(10, { jobId, shards: 1, mapping: undefined }) }), '--wait'],
      { env },
    );
    expect(run.status, run.stderr).toBe(0);
    expect(JSON.stringify([run, services.map(({ stderr }) => stderr)])).not.toContain('hunter2');
  };
  await submit('first');
  return submit;
}

test('Redis with TLS and a password', async () => {
  const { certFile, keyFile } = await loopbackCertificate();
  const port = await freePort();
  await startRedis({
    config: `tls-port ${port}\ntls-cert-file ${certFile}\ntls-key-file ${keyFile}\ntls-auth-clients no\nrequirepass hunter2@/`,
  });
  await runJobOn({
    redis: `rediss://:hunter2%40%2F@127.0.0.1:${port}/3`,
    redisCa: certFile,
    namespace: 'team',
  });
  const wrong = await cli([
    'jobs',
    '--redis',
    `rediss://:hunter2-wrong@127.0.0.1:${port}`,
    '--redis-ca',
    certFile,
  ]);
  expect(wrong).toMatchObject({ status: 1, stderr: expect.stringMatching(/^(?!.*hunter2).*WRONGPASS/s) });
});

test('Redis behind Sentinel, through a failover', async () => {
  const auth = 'requirepass hunter2\nmasterauth hunter2\nrepl-diskless-sync-delay 0';
  const master = await startRedis({ config: auth });
  await startRedis({ config: `${auth}\nreplicaof 127.0.0.1 ${master.port}` });
  const watch = [
    `monitor main 127.0.0.1 ${master.port} 1`,
    'auth-pass main hunter2',
    'down-after-milliseconds main 3000',
    'failover-timeout main 5000',
  ];
  const sentinel = await startRedis({
    config: watch.map((line) => `sentinel ${line}`).join('\n'),
    args: ['--sentinel'],
  });
  const submit = await runJobOn(
    { redis: `redis+sentinel://127.0.0.1:${sentinel.port}/main` },
    { SHARDWRIGHT_REDIS_PASSWORD: 'hunter2' },
  );

  const control = redisClient(sentinel.url);
  await until(async () => (await control.sentinel('replicas', 'main')).flat().includes('ok'));
  master.child.kill('SIGKILL');
  await until(
    async () => (await control.sentinel('get-master-addr-by-name', 'main'))[1] !== String(master.port),
  );
  await submit('second');
});
