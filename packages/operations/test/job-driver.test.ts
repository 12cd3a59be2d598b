import { silentLogger } from '@shardwright/base';
import { isStraggler, runAttempt } from '@shardwright/engine';
import { expect, test } from 'vitest';
import { attemptOptions, newJob } from './model.ts';

/** A driver at the start of the build tasks, with a clock and reports that the test sets. */
async function driverWith(policy = {}) {
  const { stateOn } = await newJob();
  const state = stateOn();
  for (const task of [...state.readyTasks(), { kind: 'mapping', number: 0 }])
    await runAttempt(state, task, attemptOptions('a'));
  const world = { now: 0, sent: [], report: () => ({ state: 'waiting' }), state };
  const dispatch = {
    send: async (orders) => world.sent.push(...orders.map((order) => ({ ...order, at: world.now }))),
    poll: async (orders) => orders.map(world.report),
    withdraw: async () => {},
    workers: async () => ['slow', 'other'],
  };
  const driver = new JobDriver(state, {
    dispatch,
    ledger: emptyLedger(),
    saveLedger: async () => {},
    policy: { maxAttempts: 4, retryDelayMs: 1000, maxSpeculative: 4, speculateAfterMs: 0, ...policy },
    maxRejected: 0,
    now: () => world.now,
    logger: silentLogger,
  });
  world.runFor = async (ms) => {
    for (const end = world.now + ms; world.now < end; world.now += 500) await driver.step();
  };
  return world;
}

const failing =
  (retryable) =>
  ({ task }) =>
    task.number === 1
      ? { state: 'failed', failure: { code: 'STORE_FAILED', message: 'why', retryable } }
      : { state: 'waiting' };
const timesOf = (world, shard) => world.sent.filter(({ task }) => task.number === shard).map(({ at }) => at);

test('a passing fault is retried with a doubling wait, until the attempts run out', async () => {
  const world = Object.assign(await driverWith(), { report: failing(true) });
  await expect(world.runFor(60_000)).rejects.toThrow('Shard 1 failed 4 times: why');
  expect(timesOf(world, 1)).toEqual([0, 1500, 4000, 8500]);
});

test('a lasting fault fails at once', async () => {
  const world = Object.assign(await driverWith(), { report: failing(false) });
  await expect(world.runFor(60_000)).rejects.toThrow('Shard 1 failed: why');
  expect(timesOf(world, 1)).toEqual([0]);
});

test('a report of success without a manifest is not believed, and does not use up an attempt', async () => {
  const world = Object.assign(await driverWith({ maxAttempts: 1 }), { report: () => ({ state: 'done' }) });
  await world.runFor(1500);
  expect(timesOf(world, 0)).toEqual([0, 500, 1000]);
});

test.each([
  [4, 2],
  [1, 1],
  [0, 0],
])('with a cap of %i, two stragglers get %i second attempts', async (maxSpeculative, expected) => {
  const world = await driverWith({ maxSpeculative });
  await runAttempt(world.state, { kind: 'build', number: 0 }, attemptOptions('a'));
  world.report = () => ({ state: 'running', worker: 'slow', done: 0, beat: world.now, silenceMs: 1000 });
  await world.runFor(20_000);
  expect(world.sent.slice(2).map(({ avoidWorker }) => avoidWorker)).toEqual(Array(expected).fill('slow'));
});

test.each([
  ['far behind', { elapsedMs: 30_000, size: 100, done: 20, idleMs: 0 }, true],
  ['stuck at its end', { elapsedMs: 30_000, size: 100, done: 100, idleMs: 15_000 }, true],
  ['late but nearly done', { elapsedMs: 30_000, size: 100, done: 95, idleMs: 0 }, false],
  ['merely larger', { elapsedMs: 30_000, size: 1000, done: 300, idleMs: 0 }, false],
  ['young', { elapsedMs: 15_000, size: 100, done: 0, idleMs: 15_000 }, false],
])('whether an attempt that is %s is a straggler', (_, attempt, expected) => {
  const peers = [
    { elapsedMs: 10_000, size: 100 },
    { elapsedMs: 1, size: 0 },
    { elapsedMs: 1, size: 0 },
  ];
  expect(isStraggler(attempt, peers, { speculateAfterMs: 0 })).toBe(expected);
});
