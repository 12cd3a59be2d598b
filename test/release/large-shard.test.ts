import fs from 'node:fs';
import { build, restore, startSidecar } from 'shardwright';
import { expect, inject, onTestFinished, test } from 'vitest';
import { jsonl, numbered } from '../support/files.ts';
import { specFor } from '../support/jobs.ts';
import { call, count, NODE, NODES } from '../support/opensearch.ts';
import { seeded } from '../support/random.ts';

const BATCHES = 60;
const BATCH = 10_000;

test.each(Object.keys(NODES))(
  'on %s a shard larger than the heap is built in many segments, which the target then leaves alone',
  async (opensearchVersion) => {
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
  },
);
