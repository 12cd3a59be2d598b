import { collect } from '@shardwright/base';
import { actionOf, inputLineOf, readBlocks, Shaper, SpillBuilder, unpackAll } from '@shardwright/documents';
import { withBlocks } from '@shardwright/operations';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const layout = { shards: 1, routingShards: 1024, partitionSize: 1 };

function spillOf(records) {
  const spill = new SpillBuilder();
  const index = { name: 'i', mapping: { dynamic: false }, settings: {}, layout, bands: 1 };
  for (const [place, record] of records.entries()) {
    const [document] = new Shaper({ index: 'i' }).shape({ source: Buffer.from(JSON.stringify(record)) }, {});
    spill.add(index, document, document.id ?? 'made', { piece: 3, line: 10 + place, part: 2 });
  }
  spill.closeBlocks(3);
  return Buffer.from(spill.finish().bytes);
}

async function* inReads(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

test('any id and routing value comes back from a spill, with its line', async () => {
  const key = fc.oneof(
    fc.string({ minLength: 1 }),
    fc.string({ unit: 'binary', minLength: 1 }),
    fc.constant('\u0001'.repeat(200)),
  );
  const record = fc.record(
    { _id: key, _routing: key, text: fc.constantFrom('$&', '{') },
    { requiredKeys: ['_id'], noNullPrototype: true },
  );
  const property = fc.asyncProperty(
    fc.array(record, { minLength: 1 }),
    fc.integer({ min: 1, max: 99 }),
    async (records, readBytes) => {
      const [cursor] = await collect(readBlocks(inReads(spillOf(records), readBytes), 0, 'spill'));
      for (const [place, expected] of records.entries()) {
        expect(cursor.next()).toBe(true);
        expect(cursor.position).toEqual({ split: 0, piece: 3, line: 10 + place, part: 2 });
        expect(actionOf(cursor)).toEqual({ _id: expected._id, routing: expected._routing });
        expect(JSON.parse(inputLineOf(cursor))).toEqual(expected);
      }
      expect(cursor.next()).toBe(false);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 200 });
});

test('a changed or cut spill is noticed', async () => {
  const spill = spillOf([{ a: 1 }]);
  const changed = Buffer.from(spill);
  changed[changed.length - 3] ^= 1;
  for (const damaged of [changed, spill.subarray(0, -1)]) {
    await expect(collect(readBlocks(inReads(damaged, 99), 0, 'spill'))).rejects.toMatchObject({
      code: 'CORRUPT',
    });
  }
});

test("a band's small ranges are fetched side by side, and still come in input order", async () => {
  const spills = [0, 1, 2].map((n) => spillOf([{ _id: `${n}` }]));
  const waiting = [];
  // No read is answered until all are open, and then the last goes first.
  async function* read(key) {
    await new Promise((resolve) => {
      if (waiting.unshift(resolve) === spills.length) for (const answer of waiting) answer();
    });
    yield spills[key];
  }
  const ranges = spills.map(({ length }, split) => ({ key: `${split}`, split, start: 0, end: length }));
  const ids = [];
  for await (const { blocks } of withBlocks({ read, location: '/' }, ranges))
    for await (const cursor of unpackAll(blocks)) while (cursor.next()) ids.push(actionOf(cursor)._id);
  expect(ids).toEqual(['0', '1', '2']);
});
