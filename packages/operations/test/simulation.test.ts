import { expect, test } from 'vitest';
import { simulate } from './simulation.ts';

const SEEDS = process.env.SEED
  ? [Number(process.env.SEED)]
  : Array.from({ length: 1000 }, (_, seed) => seed + 1);

async function simulateAll(seeds, sabotage?) {
  const runs = [];
  for (const seed of seeds) {
    const again = (cause) =>
      Promise.reject(new Error(`${cause.message}. Run it again with SEED=${seed}`, { cause }));
    runs.push(await simulate(seed, sabotage).catch(again));
  }
  return runs;
}

test('the guarantees hold through 1,000 schedules of crashes, pauses, and doubled and lost messages', async () => {
  const runs = await simulateAll(SEEDS);
  for (const event of [
    'crash',
    'pause',
    'doubled order',
    'lost order',
    'lost outcome',
    'wiped queue',
    'lost store reply',
    'speculation',
  ]) {
    expect(runs.filter(({ seen }) => seen.has(event)).length, event).toBeGreaterThanOrEqual(
      Math.floor(SEEDS.length / 20),
    );
  }
});

test('a seed gives the same schedule again', async () => {
  expect(await simulateAll([5, 6, 7])).toEqual(await simulateAll([5, 6, 7]));
});

test.each([
  [
    'a task commit that looks and then writes',
    (store) => ({
      ...store,
      create: async (key, body) => (await store.size(key)) === undefined && !(await store.write(key, body)),
    }),
    /Exclusive is broken.*SEED=\d+/,
  ],
  [
    'a job commit that does not wait for its copies',
    (store) => {
      const begun = new Map();
      const copy = async (from, to) => {
        begun.set(to, await store.size(from));
        store.copy(from, to).catch(() => {});
      };
      return { ...store, copy, size: async (key) => begun.get(key) ?? store.size(key) };
    },
    /Atomic is broken.*SEED=\d+/,
  ],
])('it catches %s', async (_, sabotage, message) => {
  await expect(
    simulateAll(
      Array.from({ length: 300 }, (_, seed) => seed + 1),
      sabotage,
    ),
  ).rejects.toThrow(message);
});
