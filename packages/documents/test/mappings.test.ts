import { fieldOutside, shardsFor, unmappedFields } from '@shardwright/documents';
import { expect, test } from 'vitest';

const long = { type: 'long' };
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
  [{ n: [1], 'o.n': 1, o: [{ n: 2 }], place: { lat: 1, lon: 2 } }, []],
  [{ fresh: null, empty: [] }, []],
  [{ off: { any: 1 }, closed: { any: { deep: 1 } } }, []],
  [{ fresh: { a: [1, 'x'] } }, ['object fresh', 'long fresh.a', 'string fresh.a']],
  [{ 'fresh.empty': [] }, ['object fresh']],
  [{ constructor: 1.5 }, ['double constructor']],
  [{ o: [{ n: 1 }, { fresh: true }] }, ['boolean o.fresh']],
  [{ closed: { open: { fresh: 1 } } }, ['long closed.open.fresh']],
  [{ copied: 'x' }, ['string later']],
])('%j may add %j', (document, fields) => {
  expect([...unmappedFields(mapping, document)]).toEqual(fields);
});

test.each([
  [{ o: { type: 'object' }, n: long }, undefined],
  [{ o: { properties: { n: { type: 'float' } } } }, 'o.n'],
  [{ o: long }, 'o'],
  [{ fresh: long }, 'fresh'],
])('of a shard with %j, the field outside the agreed mapping is %s', (properties, field) => {
  expect(fieldOutside({ properties }, mapping)).toBe(field);
});

test.each([
  [0, {}, 1],
  [31, {}, 4],
  [1e9, {}, 1024],
  [31, { 'index.number_of_routing_shards': '30' }, 5],
  [1e9, { 'index.number_of_routing_shards': '30' }, 30],
  [1, { 'index.routing_partition_size': '3' }, 4],
])('%i bytes at 10 a shard, with %j, take %i shards', (bytes, settings, shards) => {
  expect(shardsFor(bytes, 10, settings)).toBe(shards);
});
