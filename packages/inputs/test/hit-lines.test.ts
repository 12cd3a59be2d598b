import { hitLinesOf } from '@shardwright/inputs';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const tricky = fc.constantFrom('"hits":[', '},{"_index":"a"', ',"sort":[1]}', '\\', '\n', 'é😀');
const sources = fc.dictionary(
  fc.oneof(fc.constantFrom('hits', 'sort'), tricky),
  fc.oneof(tricky, fc.constant([7]), fc.jsonValue()),
);
const replyOf = (hits, indent?) =>
  Buffer.from(
    JSON.stringify({ pit_id: '"hits":[', hits: { total: { value: 9 }, hits }, after: true }, null, indent),
  );

test('every hit of a reply becomes one line, whatever its source holds and however the reply is spaced', () => {
  const property = fc.property(
    fc.array(sources),
    fc.boolean(),
    fc.constantFrom(0, 2),
    (all, isSorted, indent) => {
      const hits = JSON.parse(
        JSON.stringify(
          all.map((_source, n) => ({ _id: `${n}`, _source, ...(isSorted && { sort: [n * 11] }) })),
        ),
      );
      const { head, lines, count, lastHit } = hitLinesOf(replyOf(hits, indent));
      const withoutSort = ({ sort: _, ...hit }) => hit;
      const found = lines
        .toString()
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
      expect(indent ? found.map(withoutSort) : found).toEqual(hits.map(withoutSort));
      expect([count, lastHit && JSON.parse(lastHit)]).toEqual([hits.length, hits.at(-1)]);
      expect(JSON.parse(head)).toEqual(JSON.parse(replyOf([]).toString()));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a reply that is cut short anywhere never passes for a whole one', () => {
  const whole = replyOf([{ _source: { a: '}' } }, { _source: {}, sort: [1] }]);
  for (let length = 0; length < whole.length; length++)
    expect(() => JSON.parse(hitLinesOf(Buffer.from(whole.subarray(0, length))).head)).toThrow();
});
