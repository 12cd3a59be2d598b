import { heapMbFor, versionForTarget } from '@shardwright/opensearch';
import { expect, test } from 'vitest';

test.each([
  [{ memoryMb: 1536, cores: 8 }, 512],
  [{ memoryMb: 24_000, cores: 2 }, 2048],
  [{ memoryMb: 512_000, cores: 96 }, 31_744],
  [{ memoryMb: 600, cores: 1 }, 256],
])('%j gets a heap of %i MB', (machine, heapMb) => {
  expect(heapMbFor(machine)).toBe(heapMb);
});

test.each([
  ['3.9.0', '3.8.0'],
  ['3.7.0', '3.5.0'],
  ['3.5.0', '3.5.0'],
  ['3.4.9', '2.19.6'],
  ['2.19.10', '2.19.6'],
  ['2.19.5', '2.19.5'],
  ['4.0.0', '3.8.0'],
])('a target on %s is built for with %s', (target, version) => {
  expect(versionForTarget(target)).toBe(version);
});

test('a target on 1.x is refused', () => {
  expect(() => versionForTarget('1.3.20')).toThrow('1.3.20');
});
