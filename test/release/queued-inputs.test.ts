import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { S3Store } from '@shardwright/storage';
import { restore } from 'shardwright';
import { expect, test } from 'vitest';
import { jsonl, numbered, tempDir, writeFile } from '../support/files.ts';
import { expectExactDocuments, jobOf, redisClient, startFleet, statesOf } from '../support/fleet.ts';
import { failureOf } from '../support/jobs.ts';
import { call, NODE } from '../support/opensearch.ts';
import { cli, flagsOf, until } from '../support/processes.ts';
import { pyarrow } from '../support/pyarrow.ts';
import { credentialsFor, newBucket, s3Proxy } from '../support/s3.ts';

test('workers in two time zones give the same instants, nanoseconds, days and index names', async () => {
  const input = tempDir();
  const AT = '2021-01-15T08:00:00.987654321-05:00';
  writeFile(input, 'a.jsonl', jsonl([{ id: 'json', at: AT, day: '2021-01-15' }]));
  writeFile(input, 'b.csv', `id,at,day\ncsv,${AT},15 Jan 2021\n`);
  await pyarrow(
    `pq.write_table(pa.table(dict(id=['parquet'], at=pa.array([1610715600987654321], pa.timestamp('ns', 'America/New_York')), day=[datetime.date(2021, 1, 15)])), args[0])`,
    `${input}/c.parquet`,
  );
  const fleet = await startFleet();
  await fleet.coordinator();
  const mapping = { properties: { at: { type: 'date_nanos' }, day: { type: 'date' } } };
  for (const TZ of ['Pacific/Kiritimati', 'Pacific/Pago_Pago']) {
    const worker = await fleet.worker({}, { TZ });
    const spec = jobOf(0, { input, mapping, idField: 'id', shards: 1, jobId: TZ.slice(8) });
    await fleet.client.submit({ ...spec, index: `${spec.index}-{day|yyyy.MM.dd}-{at|HH}` });
    const { index } = await restore((await fleet.client.wait(spec.jobId)).location, { target: NODE });
    expect(index).toBe(`${spec.index}-2021.01.15-13`);
    const docvalue_fields = [
      { field: 'at', format: 'strict_date_optional_time_nanos' },
      { field: 'day', format: 'date' },
    ];
    const { hits } = await call(NODE, 'POST', `/${index}/_search`, { docvalue_fields });
    expect(hits.hits.map((hit) => hit.fields)).toEqual(
      numbered(3, () => ({ at: ['2021-01-15T13:00:00.987654321Z'], day: ['2021-01-15'] })),
    );
    worker.child.kill('SIGTERM');
    await worker.done;
  }
});

test('code runs only where it is allowed, as it was when submitted, and keeps its lock while it spins', async () => {
  const fleet = await startFleet();
  await Promise.all([fleet.coordinator(), fleet.worker()]);
  const code =
    'export default (doc) => { for (const end = Date.now() + (doc.n === 3 ? 6000 : 0); Date.now() < end; ); return doc; }';
  const spec = jobOf(20, { transform: writeFile(tempDir(), 'slow.mjs', code) });
  const { mapping: _, ...flags } = spec;
  expect((await cli(['submit', '--redis', fleet.redis, ...flagsOf(flags)])).status).toBe(0);
  fs.writeFileSync(spec.transform, 'export default () => null');
  await fleet.statusWhen('job', ({ waitingFor }) => waitingFor === 'a worker with --allow-code');

  await fleet.worker({ allowCode: [], lockMs: 3000 });
  await expectExactDocuments(await fleet.client.wait('job'), 20);
  expect(statesOf(await fleet.client.status('job'), 'partition-0')).toEqual(['committed']);
});

test('an order that hides its code is refused by a worker that may not run any', async () => {
  const fleet = await startFleet();
  await fleet.coordinator();
  const marker = `${tempDir()}/ran`;
  const code = `import fs from 'node:fs'; fs.writeFileSync('${marker}', ''); export default (doc) => doc;`;
  await fleet.client.submit(jobOf(1, { transform: { code } }));
  const redis = redisClient(fleet.redis);
  const keys = await until(async () => {
    const found = await redis.keys('*:o????????????????');
    return found.length === 2 && found;
  });
  for (const key of keys)
    await redis.hset(
      key,
      'data',
      (await redis.hget(key, 'data')).replace('"runsCode":true', '"runsCode":false'),
    );
  await fleet.worker();
  expect((await failureOf(fleet.client.wait('job'))).code).toBe('NOT_ALLOWED');
  expect(fs.existsSync(marker)).toBe(false);
});

test('workers read every format from S3 though each first read breaks off, with pipelines and sized shards', async () => {
  const bucket = await newBucket();
  const dir = tempDir();
  await pyarrow(
    'pq.write_table(pa.table(dict(n=list(range(200, 300)))), args[0], row_group_size=30)',
    `${dir}/p`,
  );
  const rows = (from) => numbered(100, (n) => ({ n: from + n }));
  const files = {
    'kind=a/0.csv': `n\n${numbered(100, (n) => `${n}\n`).join('')}`,
    'kind=a/1.jsonl.gz': gzipSync(jsonl(rows(100))),
    'kind=a/2.parquet': fs.readFileSync(`${dir}/p`),
    'kind=b/3.json': JSON.stringify(rows(300), undefined, 1),
  };
  const store = new S3Store(`s3://${bucket}/in`, { credentials: credentialsFor() });
  for (const [key, content] of Object.entries(files)) await store.write(key, Buffer.from(content));
  const broken = new Set();
  const flaky = await s3Proxy(async ({ method, url, headers }, forward) => {
    const end = `${url} ${headers.range?.split('-')[1]}`;
    if (method !== 'GET' || !headers.range || broken.has(end)) return undefined;
    broken.add(end);
    const reply = await forward();
    return {
      ...reply,
      cutAt: reply.body.lastIndexOf('\n', reply.body.length / 2) + 1 || reply.body.length >> 1,
    };
  });
  const inputCredentials = credentialsFor(flaky);
  const fleet = await startFleet();
  await Promise.all([fleet.coordinator(), fleet.worker(), fleet.worker()]);
  const pipelines = { double: { processors: [{ script: { source: 'ctx.twice = ctx.n * 2' } }] } };
  const spec = jobOf(0, {
    input: store.location,
    inputCredentials,
    splitBytes: 900,
    shards: 'auto',
    shardBytes: 6000,
    pipeline: 'double',
    pipelines,
  });
  await fleet.client.submit({ ...spec, index: `${spec.index}-{kind}` });
  const { location, records, indexes } = await fleet.client.wait('job');
  expect([records.indexed, indexes.map(({ shards }) => shards.length)]).toEqual([400, [2, 1]]);
  expect(broken.size).toBeGreaterThan(4);
  await restore(location, { target: NODE });
  const { hits } = await call(NODE, 'POST', `/${spec.index}-*/_search`, { size: 500, sort: ['twice'] });
  expect(hits.hits.map((hit) => hit._source)).toEqual(
    numbered(400, (n) => ({ n, twice: n * 2, kind: n < 300 ? 'a' : 'b' })),
  );
});

test('a job whose splits pass the limit on indexes only together fails, and says why', async () => {
  const fleet = await startFleet();
  await Promise.all([fleet.coordinator(), fleet.worker()]);
  await fleet.client.submit(jobOf(3, { index: 'many-{n}', maxIndexes: 2, splitBytes: 8 }));
  expect((await failureOf(fleet.client.wait('job'))).code).toBe('TOO_MANY_INDEXES');
});
