import { defaultRoutingShards, hashKey, shardFor } from '@shardwright/opensearch';
import fc from 'fast-check';
import murmur from 'murmurhash3js-revisited';
import { expect, test } from 'vitest';

// Placement is compared with real nodes in the differential test. These are the edges that it cannot reach.
test('hashes UTF-16 code units to a signed number, for keys of any length', () => {
  expect(hashKey('hello')).toBe(0xd7c31989 | 0);
  expect(hashKey('x'.repeat(500))).not.toBe(hashKey(`${'x'.repeat(499)}y`));
});

test.each([
  [1, 1024],
  [3, 768],
  [5, 640],
  [512, 1024],
  [513, 1026],
  [1024, 2048],
])('%i shards route over %i slots', (shards, slots) => {
  expect(defaultRoutingShards(shards)).toBe(slots);
});

test('the partition offset wraps at 32 bits', () => {
  // 2^31 - 1 + 1 is -2^31 in Java, which leaves 1 modulo 3. Unwrapped, it would leave 2.
  expect(shardFor({ shards: 3, routingShards: 3, partitionSize: 2 }, 1, 2 ** 31 - 1)).toBe(1);
});

test('the hash of any key is that of a Murmur3 library over its UTF-16LE bytes', () => {
  const keys = fc.array(fc.integer({ min: 0, max: 0xffff })).map((units) => String.fromCharCode(...units));
  const property = fc.property(
    keys,
    (key) => hashKey(key) === (murmur.x86.hash32(Buffer.from(key, 'utf16le')) | 0),
  );
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
