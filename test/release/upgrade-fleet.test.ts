import { beforeAll, expect, test } from 'vitest';
import { expectExactDocuments, holdingSidecar, jobOf, startFleet } from '../support/fleet.ts';
import { getOldRelease, kill, oldFleetOn } from '../support/old-release.ts';
import { until } from '../support/processes.ts';

const RECORDS = 300;

beforeAll(getOldRelease);

async function bothFleets() {
  const fleet = await startFleet();
  return { fleet, old: oldFleetOn(fleet), spec: jobOf(RECORDS, { shards: 3, splitBytes: 1000 }) };
}

/** A job that is stuck fails the test well before the test's own time is up. */
async function expectFinished({ client }) {
  await expectExactDocuments(await client.wait('job', { signal: AbortSignal.timeout(120_000) }), RECORDS);
}

test('a job that the old release queued and nobody began is finished', async () => {
  const { fleet, old, spec } = await bothFleets();
  await old.submit(spec);
  expect(await fleet.client.list()).toMatchObject([{ jobId: 'job', state: 'queued' }]);
  await Promise.all([fleet.coordinator(), fleet.worker()]);
  await expectFinished(fleet);
});

test('a job that an old fleet left with one shard built, one begun and one ordered is finished', async () => {
  const { fleet, old, spec } = await bothFleets();
  const gate = await holdingSidecar();
  const [coordinator, worker] = await Promise.all([
    old.coordinator(),
    old.worker({ sidecar: gate.url }),
    old.submit(spec),
  ]);
  await gate.releaseNext();
  await until(() => new Set(gate.held).size >= 2);
  const committedIn = ({ attempts = [] }) =>
    attempts.filter(({ state }) => state === 'committed').map(({ task }) => task);
  const isBuild = (task) => task.startsWith('build');
  const committed = committedIn(await fleet.statusWhen('job', (status) => committedIn(status).some(isBuild)));
  await kill(coordinator);
  await kill(worker);
  expect(committed.filter(isBuild)).toHaveLength(1);

  const [, { id }] = await Promise.all([fleet.coordinator(), fleet.worker()]);
  await expectFinished(fleet);
  const taken = (await fleet.client.status('job')).attempts.filter(({ worker }) => worker === id);
  expect(taken).not.toEqual([]);
  expect(taken.filter(({ task }) => committed.includes(task))).toEqual([]);
});

test("an old coordinator finishes a job with today's worker", async () => {
  const { fleet, old, spec } = await bothFleets();
  await Promise.all([old.coordinator(), fleet.worker()]);
  await old.submit(spec);
  await expectFinished(fleet);
});

test("today's coordinator and worker finish a job while an old worker is connected", async () => {
  const { fleet, old, spec } = await bothFleets();
  const [, worker] = await Promise.all([fleet.coordinator(), old.worker()]);
  await fleet.client.submit(spec);
  // The old worker is alone at first, so that it meets the orders. It may serve them or pass them up.
  await fleet.statusWhen(
    'job',
    ({ state, waitingFor }) => (state === 'running' && waitingFor) || ['completed', 'failed'].includes(state),
  );
  await fleet.worker();
  await expectFinished(fleet);
  expect(worker.child.exitCode, worker.stderr).toBeNull();
});
