import { silentLogger } from '@shardwright/base';
import { commitJob, runAttempt } from '@shardwright/engine';
import { cleanJob } from '@shardwright/operations';
import { expect, test } from 'vitest';
import { attemptOptions, intercepted, newJob, repositoryOf, stages, watchGuarantees } from './model.ts';

const COMMIT = { maxRejected: 0, logger: silentLogger };
const SHARD = { kind: 'build', number: 0 };

/** Runs the open tasks, as far as `isLast` allows, each under an id that starts with `name`. */
async function runTasks(state, name, { isLast = () => false, order = (tasks) => tasks } = {}) {
  for (
    let [task] = order((await state.refresh()).readyTasks());
    task && !isLast(task);
    [task] = order(state.readyTasks())
  ) {
    await runAttempt(state, task, attemptOptions(`${name}${task.kind}${task.number}`));
  }
  return state;
}

const upToTheShards = { isLast: ({ kind }) => kind === 'build' };

test('Complete: manifests that lose a record are not published', async () => {
  const { store, stateOn } = await newJob();
  const state = await runTasks(stateOn(), 'a', upToTheShards);
  const forgetful = async (...args) => ({ ...(await stages(...args)), indexed: 1 });
  await runAttempt(state, SHARD, { ...attemptOptions('b'), stages: forgetful });
  await expect(commitJob(await runTasks(state, 'a'), COMMIT)).rejects.toThrow('do not add up');
  expect(repositoryOf(store)).toEqual({});
});

test('Exclusive: of ten racing attempts one contributes, and the others remove their files', async () => {
  const { store, stateOn } = await newJob();
  const state = await runTasks(stateOn(), 'a', upToTheShards);
  const winners = await Promise.all(
    [...'0123456789'].map((id) => runAttempt(state, SHARD, attemptOptions(id))),
  );
  expect(new Set(winners.map(({ attempt }) => attempt)).size).toBe(1);
  expect(await store.folders('_temporary/build-0')).toEqual([`attempt-${winners[0].attempt}`]);
  await commitJob(await runTasks(state, 'a'), COMMIT);
  watchGuarantees(store)();
});

test('Exclusive: a winner whose write is sent twice, and refused the second time, keeps its files', async () => {
  const { store, stateOn } = await newJob();
  const resending = intercepted(store, async (name, _, perform) =>
    name === 'create' ? perform().then(perform) : perform(),
  );
  await commitJob(await runTasks(stateOn(resending), 'a'), COMMIT);
  watchGuarantees(store)();
});

test("Atomic: a winner's blob that is missing or cut short stops the commit before the root", async () => {
  for (const damage of [
    (objects, key) => objects.delete(key),
    (objects, key) => objects.set(key, Buffer.from('x')),
  ]) {
    const { store, stateOn } = await newJob();
    const state = await runTasks(stateOn(), 'a');
    damage(store.objects, store.keysIn('_temporary/build-1')[0]);
    await expect(commitJob(state, COMMIT)).rejects.toThrow('build-1');
    expect(repositoryOf(store)).not.toHaveProperty(['index/index-0']);
  }
});

test('Final: an attempt and a job commit that wake at any of their operations change nothing and leave nothing', async () => {
  const sleepers = [
    (state) => runAttempt(state, SHARD, attemptOptions('late')),
    (state) => commitJob(state, COMMIT),
  ];
  for (const [kind, sleeper] of sleepers.entries()) {
    for (let sleepAt = 0, slept = true; slept; sleepAt++) {
      const { store, stateOn } = await newJob();
      await runTasks(stateOn(), 'a', kind === 0 ? upToTheShards : {});
      let [operations, finishing, finished] = [Number.NEGATIVE_INFINITY, undefined, undefined];
      const finish = async () => {
        await commitJob(await runTasks(stateOn(), 'b'), COMMIT);
        finished = new Map(store.objects);
      };
      const state = await stateOn(
        intercepted(store, async (_, __, perform) => {
          if (operations++ === sleepAt) finishing = finish();
          await finishing;
          return perform();
        }),
      ).refresh();
      operations = 0;
      await sleeper(state).catch(() => {});
      slept = finished !== undefined;
      if (slept) expect(store.objects, `woken at ${sleepAt}`).toEqual(finished);
      else expect(sleepAt).toBeGreaterThan(5);
    }
  }
});

test.each(['before', 'after'])(
  'Repeatable and Atomic: a crash %s every store operation of every attempt, task commit and job commit',
  async (when) => {
    let crashAt = 0;
    for (let crashed = true; crashed; crashAt++) {
      const { store, stateOn } = await newJob();
      const check = watchGuarantees(store);
      let operations = 0;
      crashed = await new Promise((resolve, reject) => {
        // A dead process runs no catch or finally: its operations just never return.
        const die = () => new Promise(() => resolve(true));
        const dying = intercepted(store, async (_, __, perform) => {
          const number = operations++;
          if (number > crashAt || (number === crashAt && when === 'before')) return die();
          const result = await perform().catch((error) => ({ error }));
          check();
          if (number === crashAt) return die();
          return result?.error ? Promise.reject(result.error) : result;
        });
        runTasks(stateOn(dying), 'a')
          .then((state) => commitJob(state, COMMIT))
          .then(() => resolve(false), reject);
      });
      const { records } = await commitJob(await runTasks(stateOn(), 'b'), COMMIT);
      check();
      expect([records.indexed, store.keysIn('_temporary')], `crash at ${crashAt}`).toEqual([6, []]);
    }
    expect(crashAt).toBeGreaterThan(70);
  },
);

test('Deterministic: the order of the tasks changes no byte of the repository', async () => {
  const [first, second] = [await newJob(), await newJob()];
  await commitJob(await runTasks(first.stateOn(), 'a'), COMMIT);
  await commitJob(await runTasks(second.stateOn(), 'a', { order: (tasks) => tasks.toReversed() }), COMMIT);
  expect(repositoryOf(second.store)).toEqual(repositoryOf(first.store));
});

test('the manifest of an earlier job in the same folder is never taken for our own', async () => {
  const { plan, stateOn } = await newJob();
  await runTasks(stateOn(), 'a', upToTheShards);
  plan.planId = 'another';
  await expect(stateOn().refresh()).rejects.toThrow('earlier job');
});

test('clean removes the losers of an unfinished job, and spares an attempt that may still win', async () => {
  const { store, stateOn } = await newJob();
  await runTasks(stateOn(), 'a', upToTheShards);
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
  await commitJob(await runTasks(stateOn(), 'b'), COMMIT);
  watchGuarantees(store)();
});
