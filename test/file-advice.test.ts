import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { build, restore } from 'shardwright';
import { expect, test } from 'vitest';
import { jsonl, numbered, tempDir, writeFile } from './support/files.ts';
import { buildAndRestore, expectUnpublished, failureOf, jobDir, specFor } from './support/jobs.ts';
import { call, NODE, sourcesOf } from './support/opensearch.ts';
import { cli, flagsOf, REPO } from './support/processes.ts';
import { credentialsFor, newBucket, S3, s3Proxy } from './support/s3.ts';

const input = (name) => fs.readFileSync(`${REPO}test/fixtures/inputs/${name}`);
const documentsIn = async (index) =>
  Object.values(await sourcesOf(index)).map((source) => JSON.parse(source));

test.each([
  [
    'objects that share a line',
    input('joined.json'),
    /pass (--format) (json)/,
    numbered(4, (n) => ({ a: n + 1 })),
  ],
  [
    'NaN',
    input('nan.jsonl'),
    /(--nan-as-null)/,
    [
      { id: 1, v: null },
      { id: 2, v: 1.5 },
    ],
  ],
  ['a comment', '# made today\n{"a":1}\n', /(--comment) '(#)'/, [{ a: 1 }]],
  [
    'lines like a dump',
    input('like-a-dump.jsonl'),
    /(--format) (jsonl) and (--steps) '(.+)'/,
    [
      { title: 'Hello', source: { app: 'crm' } },
      { title: 'World', source: { app: 'web' } },
    ],
  ],
  [
    "MongoDB's ids after the sample",
    `{"_id":"a","pad":"${' '.repeat(20_000)}"}\n{"_id":{"$oid":"b"}}\n`,
    /(--extended-json)/,
    [{ pad: ' '.repeat(20_000) }, {}],
  ],
])('the flags that the error for %s names give the documents', async (_, content, advice, documents) => {
  const spec = specFor(content, { shards: 1 });
  const { message } = await failureOf(build({ ...spec, jobId: 'first' }));
  expect(message).toMatch(advice);
  const { status, stderr } = await cli(['build', ...flagsOf(spec), ...advice.exec(message).slice(1)]);
  expect(status, stderr).toBe(0);
  await restore(jobDir(spec), { target: NODE });
  const sorted = (all) => all.map((one) => JSON.stringify(one)).sort();
  expect(sorted(await documentsIn(spec.index))).toEqual(sorted(documents));
});

test("MongoDB's and Kibana's exports keep their ids, and their dates and numbers can be searched", async () => {
  const mongo = specFor(input('mongoexport.json'), { shards: 1, idField: '_id.$oid' });
  const kibana = specFor('', { shards: 1, input: `${REPO}test/fixtures/inputs/kibana.csv` });
  await Promise.all([mongo, kibana].map((spec) => buildAndRestore(spec)));
  const idsOf = async ({ index }, query) =>
    (await call(NODE, 'POST', `/${index}/_search`, `{"query":${query}}`)).hits.hits.map(({ _id }) => _id);
  expect(await idsOf(mongo, '{"range":{"at":{"gt":"2024-03-05||+12h"}}}')).toEqual([
    '65a1b2c3d4e5f60718293a4c',
  ]);
  expect(await idsOf(mongo, '{"term":{"n":9007199254740993}}')).toEqual(['65a1b2c3d4e5f60718293a4b']);
  expect(await idsOf(kibana, '{"range":{"@timestamp":{"gt":"2024-03-05||+1d"}}}')).toEqual(['a2']);
});

test('rows that a quote would join fail the job, however many bad records it may have', async () => {
  const content = `id\tname\n${numbered(30_000, (n) => `${n}\tplain\n`).join('')}1\t"Big one\n2\tis 12"\n`;
  const spec = specFor('', { input: writeFile(tempDir(), 'data.tsv', content), maxRejected: 100 });
  expect((await failureOf(build(spec))).message).toContain('--quoting none');
  expectUnpublished(spec);
});

test.each([
  ['with its length', (body) => ({ 'content-length': body.length })],
  ['in chunks', () => ({})],
])('an object that is listed packed and served unpacked, %s, fails the job by name', async (_, headersOf) => {
  const body = Buffer.from(jsonl(numbered(20_000)));
  const bucket = await newBucket();
  await fetch(`${S3}/${bucket}/data.jsonl`, { method: 'PUT', body: gzipSync(body) });
  const server = await s3Proxy(({ method, url }) =>
    method === 'GET' && url.includes('/data.jsonl')
      ? { status: 200, headers: headersOf(body), body }
      : undefined,
  );
  const location = `s3://${bucket}/data.jsonl`;
  const spec = specFor('', { input: location, inputCredentials: credentialsFor(server), maxRejected: 5 });
  expect((await failureOf(build(spec))).message).toContain(
    `${location} is listed with ${gzipSync(body).length} bytes`,
  );
});
