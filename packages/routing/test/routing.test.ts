import { defaultRoutingShards, hashKey, shardFor } from '@shardwright/routing';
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
