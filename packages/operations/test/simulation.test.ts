import { range } from '@shardwright/base';
import { expect, test } from 'vitest';
import { SCENARIOS } from './model/scenarios.ts';
import { simulate } from './model/simulation.ts';

const seedsUpTo = (last) => range(last).map((seed) => seed + 1);
const SEEDS = process.env.SEED ? [Number(process.env.SEED)] : seedsUpTo(Number(process.env.SEEDS ?? 100));
const EVENTS = ['crash', 'pause', 'doubled order', 'lost order', 'lost outcome', 'wiped queue', 'lost reply'];

async function simulateAll(name, seeds, sabotage?) {
  const runs = [];
  for (const seed of seeds) {
    const again = (cause) =>
      Promise.reject(new Error(`${cause.message}. Run it again with SEED=${seed}`, { cause }));
    runs.push(await simulate(name, seed, sabotage).catch(again));
  }
  return runs;
}

test.each(Object.keys(SCENARIOS))(
  '%s keeps the guarantees through crashes, pauses, and doubled and lost messages',
  { timeout: SEEDS.length * 3000 },
  async (name) => {
    const runs = await simulateAll(name, SEEDS);
    for (const { result } of runs) expect(result).toMatchObject(SCENARIOS[name].result);
    for (const event of [...EVENTS, ...(name.includes('build') ? ['speculation'] : [])])
      expect(runs.filter(({ seen }) => seen.has(event)).length, event).toBeGreaterThanOrEqual(
        Math.floor(SEEDS.length / 20),
      );
  },
);

test.each(Object.keys(SCENARIOS))('a seed gives %s the same schedule again', async (name) => {
  const schedules = async () =>
    (await simulateAll(name, [5, 6])).map(({ result: _, ...schedule }) => schedule);
  expect(await schedules()).toEqual(await schedules());
});

const looksAndThenWrites = (store) => ({
  ...store,
  create: async (key, body) => (await store.size(key)) === undefined && !(await store.write(key, body)),
});

function doesNotWaitForCopies(store) {
  const begun = new Map();
  const copy = async (from, to) => {
    begun.set(to, await store.size(from));
    store.copy(from, to).catch(() => {});
  };
  return { ...store, copy, size: async (key) => begun.get(key) ?? store.size(key) };
}

const grantsEveryStep = (store) => ({
  ...store,
  create: async (key, body) =>
    key.includes('.steps/') ? !(await store.write(key, body)) : store.create(key, body),
});

test.each([
  ['a task commit that looks and then writes', 'a comparison', { store: looksAndThenWrites }, /Exclusive/],
  ['a job commit that does not wait for its copies', 'a build', { store: doesNotWaitForCopies }, /Atomic/],
  [
    'an export in which two readings both count',
    'an export',
    { store: grantsEveryStep },
    /Exclusive|Final|bytes, not the/,
  ],
  [
    'a load whose claims keep nobody out',
    'a load on workers',
    { store: grantsEveryStep },
    /order of writes|Final/,
  ],
  [
    'a load that takes over without waiting',
    'a load on workers',
    { clock: { sleep: async () => {} } },
    /order of writes|Final/,
  ],
  [
    'a load that sends on a claim that has run out',
    'a load on workers',
    { clock: { now: () => 0 } },
    /order of writes|Final/,
  ],
])('the simulation catches %s', async (_, name, sabotage, message) => {
  await expect(simulateAll(name, seedsUpTo(200), sabotage).then(() => 'no fault was found')).rejects.toThrow(
    message,
  );
});
