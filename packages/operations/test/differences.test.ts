import { differencesIn } from '@shardwright/operations';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const FILES = {
  files: [{ segment: { isEarlier: true } }, { segment: {} }],
  splits: [[{ file: 0 }, { file: 1 }]],
};
const side = fc.uniqueArray(
  fc.record({
    _id: fc.constantFrom('a', 'b', 'c', 'é"'),
    routing: fc.constantFrom(undefined, 'r'),
    n: fc.nat(2),
  }),
  { selector: ({ _id }) => _id },
);

test('the differences turn one side into the other, with no write to spare, in any number of turns', async () => {
  const action = fc.constantFrom(undefined, 'create');
  const property = fc.asyncProperty(
    side,
    side,
    fc.integer({ min: 1, max: 9 }),
    action,
    async (earlier, later, most, action) => {
      const records = [earlier, later].flatMap((documents, piece) =>
        documents.map(({ n, ...keys }) => ({
          entry: Buffer.from(`${JSON.stringify({ index: keys })}\n{"n":${n}}\n`),
          position: { split: 0, piece },
        })),
      );
      // A target of one shard, where routing does not tell two documents apart.
      const byId = (documents) => new Map(documents.map((one) => [one._id, one]));
      const target = byId(earlier);
      const written = [];
      for await (const { entry } of differencesIn(
        { ...FILES, load: { action } },
        { records: records.length, read: () => records },
        most,
      )) {
        const [line, source] = entry
          .toString()
          .trim()
          .split('\n')
          .map((text) => JSON.parse(text));
        const { _id, routing } = line.index ?? line.delete;
        if (line.delete) expect(target.delete(_id)).toBe(true);
        else {
          if (action === 'create') expect(target.has(_id)).toBe(false);
          target.set(_id, { _id, routing, ...source });
        }
        written.push(_id);
      }
      expect(target).toEqual(byId(later));
      for (const _id of written) expect(byId(earlier).get(_id)).not.toEqual(byId(later).get(_id));
    },
  );
  await fc.assert(property, { seed: 16, numRuns: 500 });
});
