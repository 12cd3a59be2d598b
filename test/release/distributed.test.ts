import { collect } from '@shardwright/base';
import { S3Store } from '@shardwright/storage';
import { expect, test } from 'vitest';
import { ANALYSIS, expectSameIndex, generateRecords, MAPPING } from '../support/differential.ts';
import { jsonl, tempDir, writeFile } from '../support/files.ts';
import { expectExactDocuments, holdingSidecar, jobOf, redisClient, startFleet } from '../support/fleet.ts';
import { expectUnpublished, failureOf } from '../support/jobs.ts';
import { indexName, loadLive, NODE, OLD_NODE } from '../support/opensearch.ts';
import { cli, flagsOf, until } from '../support/processes.ts';
import { proxy } from '../support/proxy.ts';
import { awsEnv, credentialsFor, newBucket, S3, SECRET_KEY } from '../support/s3.ts';

test('the differential test, through submit --wait, with two workers and S3', async () => {
  const env = awsEnv();
  const fleet = await startFleet({ env });
  const services = await Promise.all([fleet.coordinator(), fleet.worker(), fleet.worker()]);
  const records = generateRecords(7, 500, { join: true });
  const bucket = await newBucket();
  const store = new S3Store(`s3://${bucket}`, { credentials: credentialsFor() });
  for (const part of [0, 1])
    await store.write(
      `in/part-${part}`,
      Buffer.from(jsonl(records.slice(part * 250, part * 250 + 250).map(({ line }) => line))),
    );
  const mappings = {
    ...MAPPING,
    properties: { ...MAPPING.properties, family: { type: 'join', relations: { parent: 'child' } } },
  };
  const body = { mappings, settings: { ...ANALYSIS, number_of_shards: 4 } };
  const index = indexName();
  const spec = {
    input: `s3://${bucket}/in`,
    output: `s3://${bucket}/out`,
    jobId: 'job',
    index,
    splitBytes: 30_000,
    mapping: writeFile(tempDir(), 'index.json', JSON.stringify(body)),
  };

  const submitted = await cli(['submit', '--redis', fleet.redis, ...flagsOf(spec), '--wait', '--json']);
  expect(submitted.status, submitted.stderr).toBe(0);
  const { jobId, location, records: counts } = JSON.parse(submitted.stdout);
  const restored = await cli(
    ['restore', location, '--target', NODE, '--location', `${S3}/${bucket}/out/job`],
    { env },
  );
  expect(restored.status, restored.stderr).toBe(0);
  const items = await loadLive(NODE, `${index}-live`, body, records);
  await expectSameIndex(NODE, index, `${index}-live`, 4);
  expect(counts).toMatchObject({
    read: 500,
    superseded: items.filter(({ status }) => status === 200).length,
  });
  expect((await cli(['verify', location, '--target', NODE], { env })).status).toBe(0);

  const { attempts } = await fleet.client.status(jobId);
  expect(new Set(attempts.flatMap(({ worker }) => worker ?? [])).size).toBe(2);
  expect(await collect(store.list('out/job/_temporary'))).toEqual([]);
  const logs = services.flatMap(({ stderr }) =>
    stderr
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  );
  expect(logs).toContainEqual(
    expect.objectContaining({
      job: 'job',
      task: 'build-3',
      attempt: expect.any(String),
      msg: 'attempt committed',
    }),
  );
  expect(JSON.stringify(logs)).not.toContain(SECRET_KEY);
});

test('a lasting fault fails the job at once and names the shard; retry reruns only what is left', async () => {
  const fleet = await startFleet();
  await Promise.all([fleet.coordinator(), fleet.worker()]);
  // With three shards, these ids go to shards 0, 1 and 2. The smallest is built last.
  const padding = 'p'.repeat(2000);
  const spec = {
    ...jobOf(0, { shards: 3 }),
    input: writeFile(
      tempDir(),
      'in.jsonl',
      jsonl([
        { _id: '5', n: 0, padding },
        { _id: '2', n: 1, padding },
        { _id: '1', n: 'x' },
      ]),
    ),
  };
  await fleet.client.submit(spec);
  expect((await failureOf(fleet.client.wait('job'))).message).toMatch(
    /^Shard 2 failed: .*in\.jsonl line 3: failed to parse field \[n\]/,
  );
  expectUnpublished(spec);
  const shown = await cli(['status', 'job', '--redis', fleet.redis]);
  expect(shown.stdout).toMatch(/is failed.*build 2\/3.*shardwright retry job/s);

  const retried = await cli([
    'retry',
    'job',
    '--redis',
    fleet.redis,
    '--max-rejected',
    '1',
    '--wait',
    '--json',
  ]);
  expect(JSON.parse(retried.stdout).records).toMatchObject({ indexed: 2, rejected: 1 });
  expect((await fleet.client.status('job')).attempts).toMatchObject([
    { task: 'build-2', state: 'committed' },
  ]);
});

test('a worker takes only what its version, disk and credentials can serve, and another joins midway', async () => {
  const fleet = await startFleet();
  await Promise.all([fleet.coordinator(), fleet.worker({ sidecar: OLD_NODE })]);
  const spec = jobOf(200, { opensearchVersion: '3.5.0' });
  await fleet.client.submit(spec);
  await fleet.statusWhen(
    'job',
    ({ waitingFor, tasks }) =>
      tasks?.partition.committed === 1 && waitingFor === 'a worker with OpenSearch 3.5.0',
  );
  await fleet.worker({ reserveDiskMb: 1e12 });
  expect(
    (await fleet.statusWhen('job', ({ waitingFor }) => /free scratch disk/.test(waitingFor))).tasks.build
      .committed,
  ).toBe(0);
  await fleet.worker();
  await expectExactDocuments(await fleet.client.wait('job'), 200);

  await fleet.client.submit({ ...spec, jobId: 'named', inputCredentials: 'vault' });
  await fleet.statusWhen('named', ({ waitingFor }) => waitingFor === 'a worker with the credentials "vault"');
});

test('a sidecar one patch newer than the target, or mixed workers, are refused before building', async () => {
  const fleet = await startFleet();
  await Promise.all([fleet.coordinator(), fleet.worker({ sidecar: OLD_NODE })]);
  const target = await proxy(OLD_NODE, async (_, forward) => {
    const { status, json } = await forward();
    return { status, json: JSON.parse(JSON.stringify(json).replaceAll('2.19.6', '2.19.5')) };
  });
  const spec = jobOf(10);
  await fleet.client.submit({ ...spec, target });
  expect((await failureOf(fleet.client.wait('job'))).message).toMatch(/2\.19\.6.*2\.19\.5/);

  await fleet.worker();
  const mixed = await cli(['submit', '--redis', fleet.redis, ...flagsOf({ ...spec, mapping: undefined })]);
  expect(mixed).toMatchObject({ status: 2, stderr: expect.stringContaining('2.19.6 and 3.5.0') });
  expect(await fleet.client.status('job')).not.toHaveProperty('tasks');

  await fleet.client.submit({ ...spec, target: OLD_NODE });
  expect((await fleet.client.wait('job')).opensearchVersion).toBe('2.19.6');
});

test('an analysis file that the target lacks is named before building', async () => {
  const fleet = await startFleet();
  await fleet.coordinator();
  const analysis = {
    filter: { words: { type: 'stop', stopwords_path: 'absent.txt' } },
    analyzer: { a: { tokenizer: 'standard', filter: ['words'] } },
  };
  await fleet.client.submit(jobOf(10, { target: NODE, settings: { analysis } }));
  expect(await failureOf(fleet.client.wait('job'))).toMatchObject({
    code: 'TARGET_INCOMPATIBLE',
    message: expect.stringContaining('absent.txt'),
  });
});

test('a small job passes a large one that came first', async () => {
  const fleet = await startFleet();
  const gate = await holdingSidecar();
  await Promise.all([fleet.coordinator(), fleet.worker({ sidecar: gate.url })]);
  await fleet.client.submit(jobOf(500, { jobId: 'large', shards: 12 }));
  await until(() => gate.held.length > 0);
  await fleet.client.submit(jobOf(10, { jobId: 'small', shards: 1 }));
  await fleet.statusWhen('small', ({ tasks }) => tasks?.partition.committed === 1);
  await gate.releaseNext();
  await fleet.statusWhen('small', ({ tasks }) => tasks.template.committed === 1);
  // The shard that the worker took meanwhile, and then the small job's.
  await gate.releaseNext();
  await gate.releaseNext();
  await fleet.client.wait('small');
  const large = await fleet.statusWhen('large', ({ tasks }) => tasks.build.committed >= 2);
  expect(large.tasks.build.committed).toBe(2);
  await fleet.client.cancel('large');
  await fleet.statusWhen('large', ({ state }) => state === 'cancelled');
  expect(await redisClient(fleet.redis).keys('bull:*:prioritized')).toEqual([]);
});

test('attempts that start and end between two looks of the coordinator keep their worker and their length', async () => {
  const fleet = await startFleet();
  const coordinator = await fleet.coordinator({ leaseMs: 600_000, opensearchVersion: '3.5.0' });
  await fleet.client.submit(jobOf(10, { shards: 1 }));
  await fleet.statusWhen('job', ({ queue }) => queue?.waiting === 2);
  coordinator.child.kill('SIGSTOP');
  const worker = await fleet.worker();
  await until(() => worker.stderr.match(/attempt committed/g)?.length === 2);
  const redis = redisClient(fleet.redis);
  await until(async () => (await redis.keys('bull:*:lock')).length === 0);
  coordinator.child.kill('SIGCONT');

  await fleet.client.wait('job');
  const { attempts } = await fleet.client.status('job');
  expect(attempts.map(({ task }) => task)).toEqual(expect.arrayContaining(['template', 'partition-0']));
  for (const attempt of attempts) {
    expect(attempt).toMatchObject({ worker: worker.id, state: 'committed' });
    expect(Date.parse(attempt.startedAt)).toBeLessThan(Date.parse(attempt.endedAt));
  }
});
