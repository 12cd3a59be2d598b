import fs from 'node:fs';
import { build, restore, startSidecar } from 'shardwright';
import { expect, inject, onTestFinished, test } from 'vitest';
import { jsonl, numbered } from '../support/files.ts';
import { specFor } from '../support/jobs.ts';
import { call, count, NODE, NODES } from '../support/opensearch.ts';
import { seeded } from '../support/random.ts';
import { buildBothWays, expectEqualInLucene } from '../support/writers.ts';

const BATCHES = 60;
const BATCH = 10_000;

// The merge policies of the two versions differ, so this pair is the hardest.
test('a shard larger than the heap is built by 2.19.6 in many segments, which a 3.5.0 target then leaves alone', async () => {
  const opensearchVersion = '2.19.6';
  const sidecar = await startSidecar({ opensearchVersion, heapMb: 256, repoPaths: [inject('root')] });
  onTestFinished(sidecar.stop);
  const mapping = { properties: { text: { type: 'text' }, n: { type: 'long' } } };
  const spec = specFor('', { shards: 1, mapping, settings: { number_of_replicas: 0 } });
  const random = seeded(1);
  const words = () =>
    numbered(90, () => random.below(random.chance(0.9) ? 5000 : 2e6).toString(36)).join(' ');
  for (let batch = 0; batch < BATCHES; batch++) {
    // The first id of every batch is the same.
    const records = numbered(BATCH, (n) => ({
      _id: n === 0 ? 'again' : `${batch}-${n}`,
      n: batch,
      text: `${words()} ${words().slice(0, 60)} every`,
    }));
    fs.appendFileSync(spec.input, jsonl(records));
  }
  expect(fs.statSync(spec.input).size).toBeGreaterThan(256 * 2 ** 20);

  const job = await build({ ...spec, sidecar: sidecar.url });
  const documents = BATCHES * (BATCH - 1) + 1;
  expect(job).toMatchObject({
    writer: 'columns',
    records: { indexed: documents, superseded: BATCHES - 1 },
  });
  const { index } = await restore(job.location, { target: NODE });
  expect(await call(NODE, 'GET', `/${index}/_doc/again`)).toMatchObject({
    _version: BATCHES,
    _source: { n: BATCHES - 1 },
  });
  expect((await call(NODE, 'GET', `/${index}/_count?q=text:every`)).count).toBe(documents);

  await call(NODE, 'PUT', `/${index}/_doc/new?refresh=true`, { n: 0, text: 'one more' });
  expect(await count(NODE, index)).toBe(documents + 1);
  const { merges, segments } = (await call(NODE, 'GET', `/${index}/_stats/merge,segments`))._all.primaries;
  expect(segments.count).toBeGreaterThan(5);
  expect(merges).toMatchObject({ current: 0, total: 0 });
  for (const dir of [spec.input, spec.output]) fs.rmSync(dir, { recursive: true });
});

test.each(Object.entries(NODES))(
  'on %s the writers agree on enough documents to fill many blocks of every kind, with a keyword that repeats only late',
  async (_, node) => {
    const random = seeded(1);
    const records = numbered(80_000, (n) => ({
      _id: `d${n}`,
      once: `a-long-shared-prefix-${n < 74_000 ? n : random.below(n)}`,
      n: n === 75_000 ? 'bad' : [random.below(2 ** 24) - 2 ** 23, n % 3].slice(n % 2),
      ...(n % 3 === 0 && {
        place: [random.next() * 90, random.next() * 90],
        text: `The ${n % 7} of ${n % 1000}`,
      }),
    }));
    const types = { once: 'keyword', n: 'long', place: 'geo_point', text: 'text' };
    const properties = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
    const built = await buildBothWays(node, jsonl(records), { mapping: { properties } });
    await expectEqualInLucene([{ name: 'large', ...built }]);
    expect(built.columns.indexes[0].slowWays).toBeUndefined();
  },
);
