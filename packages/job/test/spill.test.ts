import { collect } from '@shardwright/core';
import { actionOf, inputLineOf, partitionChunk, readBlocks } from '@shardwright/job';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const layout = { shards: 1, routingShards: 1024, partitionSize: 1 };

function spillOf(records) {
  const bytes = Buffer.from(records.map((record) => JSON.stringify(record)).join('\n'));
  return Buffer.from(
    partitionChunk({ bytes, layout, idPrefix: '', offset: 0, piece: 3, firstLine: 10 }).bytes,
  );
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
        expect([cursor.piece, cursor.line]).toEqual([3, 10 + place]);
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
