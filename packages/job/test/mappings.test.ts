import { mappingCovers, mergeMappings } from '@shardwright/job';
import { expect, test } from 'vitest';

const long = { type: 'long' };
const merge = (...fields) =>
  mergeMappings(fields.map((properties, shard) => ({ shard, mapping: { dynamic: 'true', properties } })));

test('merges fields at any depth, into objects that were empty', () => {
  expect(
    merge(
      { o: { type: 'object' } },
      { o: { properties: { a: long } } },
      { o: { properties: { b: long } }, c: long },
    ),
  ).toEqual({
    dynamic: 'true',
    properties: { o: { type: 'object', properties: { a: long, b: long } }, c: long },
  });
});

test.each([
  [long, { type: 'float' }, 'as long in shard 0 and as float in shard 1'],
  [long, { properties: { a: long } }, 'as object in shard 1'],
  [{ type: 'date' }, { type: 'date', format: 'yyyy/MM/dd' }, 'yyyy/MM/dd'],
])('%j and %j conflict', (a, b, message) => {
  expect(() => merge({ v: a }, { v: b })).toThrow(message);
});

const mapping = {
  properties: {
    n: long,
    place: { type: 'geo_point' },
    copied: { type: 'keyword', copy_to: ['later'] },
    o: { properties: { n: long } },
    off: { type: 'object', enabled: false },
    closed: { dynamic: 'false', properties: { open: { type: 'object', dynamic: 'true' } } },
  },
};

test.each([
  [{ n: [1], 'o.n': 1, o: [{ n: 2 }], place: { lat: 1, lon: 2 } }, true],
  [{ fresh: null, empty: [] }, true],
  [{ off: { any: 1 }, closed: { any: { deep: 1 } } }, true],
  [{ fresh: 1 }, false],
  [{ fresh: {} }, false],
  [{ constructor: 1 }, false],
  [{ o: [{ n: 1 }, { fresh: 1 }] }, false],
  [{ closed: { open: { fresh: 1 } } }, false],
  [{ copied: 'x' }, false],
])('whether the mapping covers %j: %s', (document, covered) => {
  expect(mappingCovers(mapping, document)).toBe(covered);
});
