import { collect, range, sum } from '@shardwright/base';
import { firstLaneOf, LANES, SpillGatherer, withStarts } from '@shardwright/documents';
import { splitBytesFor } from '@shardwright/inputs';
import { cutShard } from '@shardwright/operations';
import { jobSpecSchema } from '@shardwright/spec';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { intercepted, MemoryStore } from './model/memory-store.ts';
import { newWorld } from './model/world.ts';

const SEEDED = { seed: 1, numRuns: 300 };

test('the parts of any shard cover each lane once, share no sequence number, and are no more than allowed', () => {
  const band = fc
    .tuple(fc.nat(1e6), fc.integer({ min: 2, max: 5000 }))
    .map(([records, each]) => ({ records, bytes: records * each }));
  const limits = fc.record({
    bytes: fc.integer({ min: 1, max: 1e10 }),
    most: fc.integer({ min: 1, max: LANES }),
  });
  const property = fc.property(fc.array(band, { minLength: 1, maxLength: 40 }), limits, (bands, limit) => {
    const parts = cutShard(bands, limit);
    expect(parts.length).toBeLessThanOrEqual(limit.most);
    expect(
      parts.flatMap(({ lanes: [first, end] }) => range(end - first).map((lane) => first + lane)),
    ).toEqual(range(LANES));
    for (const [place, { lanes, bands: own, share, seqNos }] of parts.entries()) {
      const [first, end] = own.map((edge) => firstLaneOf(edge, bands.length));
      expect([lanes[0] >= first, lanes[1] <= end, share]).toEqual([
        true,
        true,
        (lanes[1] - lanes[0]) / (end - first),
      ]);
      if (parts.length === 1) continue;
      expect(seqNos[0]).toBe(parts[place - 1]?.seqNos[1] ?? 0);
      expect(seqNos[1] - seqNos[0]).toBeGreaterThanOrEqual(
        sum(bands.slice(...own).map(({ records }) => records)),
      );
    }
  });
  fc.assert(property, SEEDED);
});

test('a gathered spill has each band of each index in one range, in the order of its spills', async () => {
  const bands = fc.array(fc.oneof(fc.constant(0), fc.nat(50), fc.nat(600_000)), {
    minLength: 3,
    maxLength: 3,
  });
  const spill = fc.uniqueArray(fc.tuple(fc.constantFrom('a', 'b'), bands), {
    minLength: 1,
    selector: ([index]) => index,
  });
  const property = fc.asyncProperty(fc.array(spill, { minLength: 1, maxLength: 5 }), async (spills) => {
    const [gatherer, store, expected] = [new SpillGatherer(undefined), new MemoryStore(), new Map()];
    let filler = 0;
    for (const sections of spills) {
      const contents = sections.flatMap(([index, sizes]) =>
        sizes.map((size, band) => {
          const content = Buffer.alloc(size + Number(band === 0), ++filler);
          expected.set(index + band, Buffer.concat([expected.get(index + band) ?? Buffer.of(), content]));
          return content;
        }),
      );
      await gatherer.add({
        bytes: new Uint8Array(Buffer.concat(contents)),
        sections: sections.map(([index, [first, ...rest]]) => ({
          index,
          records: [1, 1, 1],
          bytes: [first + 1, ...rest],
        })),
      });
    }
    for (const { index, start, bytes } of withStarts(await gatherer.store(store, 'spill'))) {
      for (const [band, size] of bytes.entries()) {
        const at = start + sum(bytes.slice(0, band));
        expect(
          store
            .get('spill')
            .subarray(at, at + size)
            .equals(expected.get(index + band)),
        ).toBe(true);
        expected.delete(index + band);
      }
    }
    expect(expected.size).toBe(0);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 60 });
});

test('with hundreds of splits, a part reads no manifest of a split, and still gets the last record of each id', async () => {
  const documents = range(300).map((n) => ({ key: `k${n % 70}`, n }));
  const specFor = () =>
    jobSpecSchema.parse({
      input: '-',
      output: '-',
      index: 'index',
      idField: 'key',
      shards: 2,
      splitBytes: 20,
      partBytes: 1500,
    });
  const world = await newWorld('a build', { documents, specFor });
  await world.runTasks('a', { until: ({ kind }) => kind === 'build' });
  const read = [];
  const state = await world
    .stateOn(intercepted(world.store, (_, key, perform) => read.push(key) && perform()))
    .refresh();
  read.length = 0;
  await world.finish('a', { state });
  expect(world.job.plan.splits.length).toBeGreaterThan(256);
  expect(read.filter((key) => key.startsWith('_job/tasks/partition'))).toEqual([]);
  const segments = (await collect(world.store.list('index'))).filter(({ key }) => key.includes('/__'));
  expect(segments.length).toBeGreaterThan(3);
  expect(new Map(segments.flatMap(({ key }) => world.store.json(key)))).toEqual(
    new Map(documents.map((one) => [one.key, one])),
  );
});

test.each([
  [1, 32],
  [512, 512],
  [2048, 1024],
  [40 * 1024, 10_240],
])('an input of %i GiB has splits of %i MiB', (gibibytes, mebibytes) => {
  expect(splitBytesFor(gibibytes * 2 ** 30)).toBe(mebibytes * 2 ** 20);
});
