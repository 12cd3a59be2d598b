import { range, silentLogger } from '@shardwright/base';
import { emptyBook, isStraggler, Scheduler } from '@shardwright/engine';
import { jobSpecSchema } from '@shardwright/spec';
import { expect, test } from 'vitest';
import { workOn } from './model/stand-ins.ts';
import { newWorld } from './model/world.ts';

const isBuild = ({ kind }) => kind === 'build';
const specWith = (flags) => () => jobSpecSchema.parse({ input: '-', output: '-', index: 'index', ...flags });

/** A scheduler with a clock and reports that the test sets. */
function schedulerFor(state, policy = {}) {
  const rig = { now: 0, sent: [], report: () => ({ state: 'waiting' }) };
  const scheduler = new Scheduler(state, {
    executor: {
      send: async (orders) => rig.sent.push(...orders.map(({ order }) => ({ ...order, at: rig.now }))),
      poll: async (orders) => orders.map(rig.report),
      withdraw: async () => {},
      workers: async () => ['slow', 'other'],
    },
    book: emptyBook(),
    saveBook: async () => {},
    policy: { maxAttempts: 4, retryDelayMs: 1000, maxSpeculative: 4, speculateAfterMs: 0, ...policy },
    now: () => rig.now,
    logger: silentLogger,
  });
  rig.runFor = async (ms) => {
    for (const end = rig.now + ms; rig.now < end; rig.now += 500) await scheduler.step();
  };
  return rig;
}

async function atTheShards(report, policy?) {
  const world = await newWorld('a build');
  return Object.assign(schedulerFor(await world.runTasks('a', { until: isBuild }), policy), { report });
}

const failing =
  (retryable) =>
  ({ task }) =>
    task.number === 1
      ? { state: 'failed', failure: { code: 'STORE_FAILED', message: 'why', retryable } }
      : { state: 'waiting' };
const timesOf = (rig, shard) => rig.sent.filter(({ task }) => task.number === shard).map(({ at }) => at);

test('a passing fault is retried with a doubling wait, until the attempts run out', async () => {
  const rig = await atTheShards(failing(true));
  await expect(rig.runFor(60_000)).rejects.toThrow('Shard 1 failed 4 times: why');
  expect(timesOf(rig, 1)).toEqual([0, 1500, 4000, 8500]);
});

test('a lasting fault fails at once', async () => {
  const rig = await atTheShards(failing(false));
  await expect(rig.runFor(60_000)).rejects.toThrow('Shard 1 failed: why');
  expect(timesOf(rig, 1)).toEqual([0]);
});

test('an outage uses up no attempt, until it has lasted half an hour', async () => {
  const failure = { code: 'STORE_FAILED', message: 'SlowDown', retryable: true, isOutage: true };
  const rig = await atTheShards(() => ({ state: 'failed', failure }), { maxAttempts: 1 });
  await rig.runFor(29 * 60_000);
  await expect(rig.runFor(2 * 60_000)).rejects.toThrow('SlowDown');
});

/** Shard 1 loses worker after worker, each at the given share of the task. Returns how many it took to fail the job. */
async function lossesUntilFailure(shareOf, more = {}) {
  const state = await (await newWorld('a build')).runTasks('a', { until: isBuild });
  const rig = schedulerFor(state, { retryDelayMs: 0, maxSpeculative: 0, maxAttempts: 2 });
  rig.report = ({ task }) => {
    const done = shareOf(timesOf(rig, 1).length) * state.sizeOf(task);
    return task.number === 1
      ? { state: 'running', worker: 'w', done, beat: 0, silenceMs: 1000, ...more }
      : { state: 'waiting' };
  };
  return rig.runFor(60_000).then(
    () => 'never',
    () => timesOf(rig, 1).length,
  );
}

test('a task that kills its workers at one place fails soon, machines that vanish anywhere much later, and a drain never', async () => {
  expect(await lossesUntilFailure(() => 0.5)).toBe(2);
  expect(await lossesUntilFailure((attempt) => attempt / 8)).toBe(8);
  expect(await lossesUntilFailure(() => 0.5, { isDraining: true })).toBe('never');
});

test('a report of success without a manifest is not believed, and does not use up an attempt', async () => {
  const rig = await atTheShards(() => ({ state: 'done' }), { maxAttempts: 1 });
  await rig.runFor(1500);
  expect(timesOf(rig, 0)).toEqual([0, 500, 1000]);
});

test.each([
  ['a build', 'build', 4, 2],
  ['a build', 'build', 1, 1],
  ['a build', 'build', 0, 0],
  ['a load on workers', 'load', 4, 0],
  ['an export', 'export', 4, 0],
])(
  'in %s, slow %s tasks with a cap of %i get %i second attempts',
  async (name, kind, maxSpeculative, expected) => {
    const world = await newWorld(name);
    const state = await world.runTasks('a', { until: (task) => task.kind === kind });
    await world.attempt(state, { kind, number: 0 }, 'quick');
    const rig = schedulerFor(state, { maxSpeculative });
    rig.report = () => ({ state: 'running', worker: 'slow', done: 0, beat: rig.now, silenceMs: 1000 });
    await rig.runFor(20_000);
    expect(rig.sent.length).toBeGreaterThan(expected);
    expect(rig.sent.flatMap(({ avoidWorker }) => avoidWorker ?? [])).toEqual(Array(expected).fill('slow'));
  },
);

test('the largest shard starts first', async () => {
  const documents = range(60).map((n) => ({ n, ...(n > 12 && { _routing: 'busy' }) }));
  const world = await newWorld('a build', { documents, specFor: specWith({ shards: 4 }) });
  const state = await world.runTasks('a', { until: isBuild });
  const rig = schedulerFor(state);
  await rig.runFor(1);
  const [first, ...others] = rig.sent.sort((a, b) => a.priority - b.priority).map(({ task }) => task);
  expect([first.number > 0, state.sizeOf(first) > 47, others.length]).toEqual([true, true, 3]);
});

test('an export orders no more slices at once than it has readers', async () => {
  const world = await newWorld('an export');
  world.job = { ...world.job, plan: { ...world.job.plan, readers: 1 } };
  const rig = schedulerFor(world.stateOn());
  await rig.runFor(2000);
  expect([world.job.plan.splits.length > 2, rig.sent.length]).toEqual([true, 1]);
});

/** Has the manifests say that each record stands for this many, and for `nested` documents each. */
async function inflated({ records, nested }) {
  const world = await newWorld('a build', {
    documents: range(40).map((n) => ({ n })),
    specFor: specWith({ shards: 1, partBytes: 100 }),
  });
  const work = async (kind, attempt, args) => {
    const output = await workOn(world.cluster)(kind, attempt, args);
    for (const section of output.spills?.flat() ?? [])
      section.records = section.records.map((count) => count * records);
    if (output.part) {
      [output.indexed, output.superseded] = [output.indexed * records, 0];
      output.part.luceneDocuments = output.indexed * nested;
    }
    return output;
  };
  const state = await world.runTasks('a', { until: isBuild, work });
  return { rig: schedulerFor(state), buildOne: () => world.attempt(state, state.readyTasks()[0], 'a', work) };
}

test("a shard with more records than Lucene's limit is refused before any part is ordered", async () => {
  const { rig } = await inflated({ records: 54e6 });
  await expect(rig.runFor(1)).rejects.toThrow('Shard 0 of index would have 2,160,000,000 documents');
  expect(rig.sent).toEqual([]);
});

test.each([
  [2, false],
  [3, true],
])(
  'a billion records with %i Lucene documents each are refused after the first part: %s',
  async (nested, isRefused) => {
    const { rig, buildOne } = await inflated({ records: 25e6, nested });
    await buildOne();
    const failure = await rig.runFor(1).catch(({ message }) => message);
    expect(failure).toEqual(isRefused ? expect.stringContaining('about 3,000,000,000 documents') : undefined);
  },
);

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
