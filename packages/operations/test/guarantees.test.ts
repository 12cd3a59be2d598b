import { silentLogger } from '@shardwright/base';
import { commitJob, taskIdOf } from '@shardwright/engine';
import { cleanJob } from '@shardwright/operations';
import { describe, expect, test } from 'vitest';
import { intercepted } from './model/memory-store.ts';
import { SCENARIOS } from './model/scenarios.ts';
import { workOn } from './model/stand-ins.ts';
import { newWorld } from './model/world.ts';

const COMMIT = { logger: silentLogger };
const isKind = (name) => (task) => task.kind === name;

async function expectFinished(world, result, note?) {
  world.watch()();
  expect(result, note).toMatchObject(world.scenario.result);
  expect([world.isFinished, world.store.keysIn('_temporary')], note).toEqual([true, []]);
}

/** Each task of the job with the world as it is just before that task, and last the same for job commit. */
async function eachStage(name) {
  const world = await newWorld(name);
  const stages = [];
  await world.runTasks('a', { until: (task) => !stages.push({ task, before: world.copy() }) });
  return [...stages, { task: undefined, before: world }];
}

describe.each(Object.keys(SCENARIOS))('%s', (name) => {
  test('is complete and deterministic: in either order of its tasks, it accounts for every record', async () => {
    for (const pick of [(tasks) => tasks[0], (tasks) => tasks.at(-1)]) {
      const world = await newWorld(name);
      await expectFinished(world, await world.finish('a', { pick }));
    }
  });

  test('is exclusive: of five attempts that race at any task, one contributes, and the others remove their files', async () => {
    for (const { task, before: world } of (await eachStage(name)).slice(0, -1)) {
      const state = await world.stateOn().refresh();
      await Promise.allSettled([...'12345'].map((id) => world.attempt(state, task, id)));
      const { attempt } = world.store.json(`_job/tasks/${taskIdOf(task)}.json`);
      const folders = await world.store.folders(`_temporary/${taskIdOf(task)}`);
      expect(folders.filter((folder) => folder !== `attempt-${attempt}`)).toEqual([]);
      await expectFinished(world, await world.finish('b'), taskIdOf(task));
    }
  });

  test('keeps the files of a winner whose every write is sent twice, and refused the second time', async () => {
    const world = await newWorld(name);
    const resending = intercepted(world.store, (operation, _, perform) =>
      operation === 'create' ? perform().then(perform) : perform(),
    );
    await expectFinished(world, await world.finish('a', { state: world.stateOn(resending) }));
  });

  test('is atomic and repeatable: it finishes after a crash before or after every operation on the store or the target', async () => {
    const world = await newWorld(name);
    const check = world.watch();
    // A dead process runs no catch or finally. So a crash leaves just what there is at that moment.
    const crashes = new Map();
    const crash = () => {
      check();
      crashes.set(world.store.version + world.cluster.writes.length, world.copy());
    };
    const around = async (perform) => {
      crash();
      try {
        return await perform();
      } finally {
        crash();
      }
    };
    await world.finish('a', {
      state: world.stateOn(intercepted(world.store, (_, __, perform) => around(perform))),
      work: workOn(world.cluster, { around: (_, perform) => around(perform) }),
    });
    expect(crashes.size).toBeGreaterThan(20);
    for (const [moment, left] of crashes)
      await expectFinished(left, await left.finish('b'), `crash at ${moment}`);
  });

  test('is final: an attempt or a job commit that wakes at any of its operations changes nothing and leaves nothing', async () => {
    for (const { task, before } of await eachStage(name)) {
      for (let sleepAt = 0, hasSlept = true; hasSlept; sleepAt++) {
        const world = before.copy();
        let [operations, now, finishing, finished] = [Number.NEGATIVE_INFINITY, 0, undefined, undefined];
        const finish = async () => {
          await world.finish('b');
          [finished, now] = [world.copy(), 60_000];
        };
        const sleepy = intercepted(world.store, async (_, __, perform) => {
          const isSleeper = operations++ === sleepAt;
          if (isSleeper) finishing = finish();
          await finishing;
          return perform();
        });
        const state = await world.stateOn(sleepy).refresh();
        operations = 0;
        const work = workOn(world.cluster, { clock: { now: () => now, sleep: async () => {} } });
        await (task ? world.attempt(state, task, 'late', work) : commitJob(state, COMMIT)).catch(() => {});
        hasSlept = finished !== undefined;
        const note = `${task ? taskIdOf(task) : 'job commit'}, woken at ${sleepAt}`;
        if (!hasSlept) expect(sleepAt, note).toBeGreaterThan(0);
        else
          expect([world.store.objects, world.cluster.writes], note).toEqual([
            finished.store.objects,
            finished.cluster.writes,
          ]);
      }
    }
  });
});

test.each([
  ['a build', 'build', { indexed: 1 }],
  ['a build in parts and steps', 'build', { superseded: 99 }],
  ['a load in one process', 'load', { results: {} }],
  ['a load on workers', 'load', { results: {} }],
])('%s whose manifests lose a record is not published', async (name, kind, loss) => {
  const world = await newWorld(name);
  const work = async (...task) => ({
    ...(await workOn(world.cluster)(...task)),
    ...(task[0].name === kind && loss),
  });
  await expect(world.finish('a', { work })).rejects.toThrow('do not add up');
  expect(world.store.objects.has(world.scenario.commitPoint)).toBe(false);
});

test('a comparison that loses the entries of a slice gives no verdict', async () => {
  const world = await newWorld('a comparison');
  const state = await world.runTasks('a', { until: isKind('match') });
  const scan = world.store.json('_job/tasks/scan-0.json');
  world.store.set('_job/tasks/scan-0.json', Buffer.from(JSON.stringify({ ...scan, spills: [] })));
  await expect(world.finish('a', { state })).rejects.toThrow(/should have \d+ entries/);
});

test.each([
  ['a build', () => false],
  ['a build in parts and steps', isKind('join')],
])("%s stops before its root if a winner's blob is missing or cut short", async (name, until) => {
  for (const damage of [
    (store, key) => store.remove(key),
    (store, key) => store.write(key, Buffer.from('x')),
  ]) {
    const world = await newWorld(name);
    await world.runTasks('a', { until });
    await damage(world.store, world.store.keysIn('_temporary/build-1')[0]);
    await expect(world.finish('a')).rejects.toThrow('build-1');
    expect(world.store.objects.has('index/index-0')).toBe(false);
  }
});

test('parts that share a sequence number are not joined', async () => {
  const world = await newWorld('a build in parts and steps');
  const work = (kind, attempt, args) =>
    workOn(world.cluster)(kind, attempt, kind.name === 'build' ? { ...args, seqNos: [0, 100] } : args);
  await expect(world.finish('a', { work })).rejects.toThrow('build-1 shares ids or sequence numbers');
});

test('the manifest of an earlier job in the same folder is never taken for our own', async () => {
  const world = await newWorld('a build');
  await world.runTasks('a', { until: isKind('build') });
  world.job = { ...world.job, plan: { ...world.job.plan, planId: 'another' } };
  await expect(world.stateOn().refresh()).rejects.toThrow('earlier job');
});

test('clean removes the losers of an unfinished job, and spares its steps and an attempt that may still win', async () => {
  const world = await newWorld('a build in parts and steps');
  const { store } = world;
  await world.runTasks('a', { until: isKind('build') });
  expect(store.keysIn('_temporary/partition-0.steps')).toHaveLength(2);
  const [loser, open] = ['_temporary/partition-0/attempt-dead/spill', '_temporary/build-0/attempt-live/blob'];
  for (const key of [loser, open]) await store.write(key, Buffer.from('abc'));
  for (const dryRun of [true, false]) {
    expect(await cleanJob(store, { idleSince: 0, dryRun })).toMatchObject({
      state: 'unfinished',
      objects: 1,
      bytes: 3,
    });
    expect([store.objects.has(loser), store.objects.has(open)]).toEqual([dryRun, true]);
  }
  await expectFinished(world, await world.finish('b'));
});
