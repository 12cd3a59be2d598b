import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { build, verify } from 'shardwright';
import { expect, test } from 'vitest';
import { filesBelow, jsonl, numbered, readJsonl } from '../support/files.ts';
import { buildAndRestore, expectUnpublished, failureOf, jobDir, specFor } from '../support/jobs.ts';
import { dumpsOf } from '../support/lucene.ts';
import { call, count, NODE, NODES } from '../support/opensearch.ts';
import { isBulk, proxy } from '../support/proxy.ts';

const mapping = { properties: { n: { type: 'integer' }, lines: { type: 'nested' } } };
/** One in ten repeats an earlier id. */
const orders = (length) =>
  numbered(length, (n) => ({ _id: `d${n % 10 === 9 ? n - 5 : n}`, n, lines: [{ n }, { n: -n }] }));

async function hitsOf(node, index) {
  const body = { size: 10_000, seq_no_primary_term: true, sort: ['_seq_no'] };
  return (await call(node, 'POST', `/${index}/_search`, body)).hits.hits;
}

test.each([
  ['columns', '3.5.0'],
  ['stock', '2.19.6'],
])(
  'parts by the %s writer on %s make a clean shard with unique sequence numbers, which takes writes',
  async (writer, version) => {
    const sidecar = NODES[version];
    const spec = specFor(orders(1000), {
      shards: 1,
      mapping,
      partBytes: 20_000,
      splitBytes: 15_000,
      writer,
      sidecar,
    });
    const job = await buildAndRestore(spec, sidecar);
    expect(job).toMatchObject({
      writer,
      records: { indexed: 900, superseded: 100 },
      indexes: [{ shards: [{ parts: 3 }] }],
    });
    expect((await verify(job.location, { target: sidecar })).problems).toEqual([]);
    // This runs Lucene's CheckIndex.
    expect((await dumpsOf([job]))[0].length).toBeGreaterThan(900);

    const hits = await hitsOf(sidecar, spec.index);
    expect([
      new Set(hits.map((hit) => hit._seq_no)).size,
      new Set(hits.map((hit) => hit._primary_term)),
    ]).toEqual([900, new Set([1])]);
    const { _id, _seq_no } = hits.at(-1);
    const written = await call(
      sidecar,
      'PUT',
      `/${spec.index}/_doc/${_id}?if_seq_no=${_seq_no}&if_primary_term=1`,
      { n: 0 },
    );
    expect([written.result, written._seq_no > _seq_no]).toEqual(['updated', true]);
  },
);

test('the target merges nothing of a shard in many parts, before or after a write', async () => {
  // With so low a floor, these few documents are in the position of gigabytes.
  const settings = { 'merge.policy.floor_segment': '1kb', number_of_replicas: 0 };
  const records = numbered(6000, (n) => ({ _id: `d${n}`, n, text: `${n * 7919} and ${n * 104_729}` }));
  const spec = specFor(records, {
    shards: 1,
    settings,
    partBytes: 30_000,
    mapping: { properties: { n: { type: 'long' }, text: { type: 'text' } } },
  });
  const { parts } = (await buildAndRestore(spec)).indexes[0].shards[0];
  await call(NODE, 'PUT', `/${spec.index}/_doc/new?refresh=true`, { n: 0 });
  await call(NODE, 'POST', `/${spec.index}/_flush`);
  const { merges, segments } = (await call(NODE, 'GET', `/${spec.index}/_stats/merge,segments`))._all
    .primaries;
  expect([parts > 10, segments.count > parts, merges.total, merges.current]).toEqual([true, true, 0, 0]);
});

test('a shard that routing has made large is cut, its empty neighbours are not, and a force merge allows no more parts than segments', async () => {
  const records = numbered(600, (n) => ({ _id: `d${n}`, _routing: 'one', n }));
  const spec = specFor(records, { shards: 3, mapping, partBytes: 2500 });
  const { shards } = (await buildAndRestore(spec)).indexes[0];
  expect(shards.map(({ documents, parts = 1 }) => [documents, parts > 2]).sort()).toEqual([
    [0, false],
    [0, false],
    [600, true],
  ]);
  expect(await count(NODE, spec.index)).toBe(600);

  for (const forceMerge of [1, 2]) {
    const merged = specFor(orders(400), { shards: 1, mapping, partBytes: 5000, forceMerge });
    expect((await buildAndRestore(merged)).indexes[0].shards[0].parts ?? 1).toBe(forceMerge);
    expect((await call(NODE, 'GET', `/${merged.index}/_stats/segments`))._all.primaries.segments.count).toBe(
      forceMerge,
    );
  }
});

test('a failure costs only its part, and a blob that goes missing after the join stops the commit', async () => {
  const seen = new Set();
  let isBroken = true;
  const sidecar = await proxy(NODE, (request) => {
    if (!isBulk(request) || request.url.includes('-replay')) return undefined;
    seen.add(request.url.split('/')[1].replace('-writes', ''));
    const tasks = filesBelow(`${jobDir(spec)}/_job/tasks`);
    return isBroken && tasks.filter((name) => name.startsWith('build')).length >= 2
      ? { status: 403, json: { error: 'no' } }
      : undefined;
  });
  const spec = specFor(orders(900), { shards: 1, mapping, partBytes: 9000, sidecar });
  await failureOf(build(spec));
  const committed = filesBelow(`${jobDir(spec)}/_job/tasks`).filter((name) =>
    name.startsWith('build'),
  ).length;
  isBroken = false;
  seen.clear();
  let putBack;
  const onProgress = ({ stage }) => {
    if (stage !== 'committing') return;
    const blob = filesBelow(`${jobDir(spec)}/${spec.index}`).find((name) => name.includes('/__'));
    fs.renameSync(`${jobDir(spec)}/${spec.index}/${blob}`, `${spec.output}/blob`);
    putBack = () => fs.renameSync(`${spec.output}/blob`, `${jobDir(spec)}/${spec.index}/${blob}`);
  };
  expect((await failureOf(build(spec, { onProgress }))).code).toBe('CORRUPT');
  expectUnpublished(spec);
  putBack();
  const { records, indexes } = await buildAndRestore(spec);
  expect([records.indexed, seen.size]).toEqual([810, indexes[0].shards[0].parts - committed]);
});

test('hundreds of splits reach their shards through catalogs, with new fields, repeated ids and a bad record', async () => {
  const records = [...orders(600), { _id: 'bad', n: 'x' }, { _id: 'late', late: true }];
  const spec = specFor(records, { shards: 2, mapping, splitBytes: 200, partBytes: 12_000, maxRejected: 1 });
  const job = await buildAndRestore(spec);
  expect(filesBelow(`${jobDir(spec)}/_job/tasks`).filter((name) => name.startsWith('catalog'))).toHaveLength(
    2,
  );
  expect(job.records).toEqual({ read: 602, indexed: 541, superseded: 60, dropped: 0, rejected: 1 });
  expect([readJsonl(job.rejectedFiles.reasons)[0].line, job.indexes[0].mapping.properties.late]).toEqual([
    601,
    { type: 'boolean' },
  ]);
  const numbers = (await hitsOf(NODE, spec.index))
    .flatMap(({ _source }) => _source.n ?? [])
    .sort((a, b) => a - b);
  expect(numbers).toEqual(numbered(600, (n) => n).filter((n) => n % 10 !== 4));
});

test.each([
  ['JSONL', (rows) => jsonl(rows.map(([n, pad]) => `{"n":${n},"pad":"${pad}"}`))],
  ['CSV', (rows) => `n,pad\n${rows.map((row) => `${row}\n`.replace(/^x/, 'x,x')).join('')}`],
])(
  'one gzip file of %s commits its progress, so that a second run starts near the failure',
  async (format, write) => {
    const rows = numbered(9000, (n) => [
      n === 100 || n === 8900 ? 'x' : n,
      `p${(n * 7919).toString(36)}`.repeat(200),
    ]);
    const spec = specFor(gzipSync(write(rows)), {
      format: format.toLowerCase(),
      splitBytes: 20_000,
      shards: 1,
      maxRejected: 1,
      mapping: { dynamic: false, properties: { n: { type: 'integer' } } },
    });
    // Both bad records are found while reading: they are no JSON, or have a cell too many.
    expect((await failureOf(build(spec))).code).toBe('BAD_RECORD');
    const steps = () => filesBelow(`${jobDir(spec)}/_temporary/partition-0.steps`);
    const earlier = steps().length;
    expect(earlier).toBeGreaterThan(3);

    const job = await buildAndRestore({ ...spec, maxRejected: 2 });
    expect(job.records).toMatchObject({ read: 9000, indexed: 8998, superseded: 0, rejected: 2 });
    expect(readJsonl(job.rejectedFiles.reasons).map(({ line }) => line - (write([]) ? 2 : 1))).toEqual([
      100, 8900,
    ]);
    const { spillKeys, attempt } = JSON.parse(
      fs.readFileSync(`${jobDir(spec)}/_job/tasks/partition-0.json`, 'utf8'),
    );
    expect(spillKeys.filter((key) => !key.includes(attempt))).toHaveLength(earlier);
  },
);
