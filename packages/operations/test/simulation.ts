import { setImmediate } from 'node:timers/promises';
import { ShardwrightError, silentLogger } from '@shardwright/base';
import { carryOut, commitJob } from '@shardwright/engine';
import { cleanJob } from '@shardwright/operations';
import { seeded } from '../../../test/support/random.ts';
import { attemptOptions, intercepted, newJob, SHARDS, SPLITS, watchGuarantees } from './model.ts';

const TICK_MS = 20;
const SILENCE_MS = 1500;
/** Faults stop here, and the job must then finish. */
const STORMY_TICKS = 700;
const MOST_TICKS = 30_000;
const POLICY = { maxAttempts: 1000, retryDelayMs: 20, maxSpeculative: 2, speculateAfterMs: 0 };

/**
 * Runs one job with two coordinators and three workers, one operation at a time, in an order and with faults
 * that the seed decides. `sabotage` may replace the store that the product sees. Returns what happened.
 */
export async function simulate(seed, sabotage = (store) => store) {
  const random = seeded(Math.imul(seed, 2654435761) >>> 0);
  const { store, stateOn } = await newJob();
  const check = watchGuarantees(store);
  const seen = new Set();
  const queue = new Map();
  const processes = new Set();
  const errors = [];
  let [tick, attempts, ledger] = [0, 0, undefined];
  let waiting = [];
  const fault = (name, share) => tick < STORMY_TICKS && random.chance(share) && seen.add(name);

  // A process runs only when the scheduler picks it. One that has crashed is never picked again.
  function spawn(role, main) {
    const self = { role, pausedUntil: 0 };
    self.turn = () => new Promise((resume) => waiting.push({ self, resume }));
    const view = intercepted(store, async (_, __, perform) => {
      await self.turn();
      const broken = new ShardwrightError('STORE_FAILED', 'injected', { retryable: true });
      if (fault('failed write', 0.005)) throw broken;
      const result = await perform();
      if (fault('lost store reply', 0.005)) throw broken;
      return result;
    });
    self.store = sabotage(view);
    self.restart = () => spawn(role, main);
    processes.add(self);
    main(self).then(
      () => processes.delete(self),
      (error) => errors.push(error),
    );
  }

  const isDone = () => store.objects.has('_SUCCESS');
  const dispatchFor = (self) => ({
    async send(orders) {
      await self.turn();
      for (const order of orders)
        if (!fault('lost order', 0.05))
          queue.set(order.id, {
            order,
            deliveries: fault('doubled order', 0.15) ? 2 : 1,
            report: { state: 'waiting' },
          });
    },
    async poll(orders) {
      await self.turn();
      return orders.map(({ id }) =>
        fault('false report', 0.005) ? { state: 'done' } : (queue.get(id)?.report ?? { state: 'lost' }),
      );
    },
    async withdraw(orders) {
      await self.turn();
      for (const { id } of orders) {
        if (!fault('lost withdrawal', 0.3)) queue.get(id)?.stop?.();
        queue.delete(id);
      }
    },
    workers: async () => ['0', '1', '2'],
  });

  // Both coordinators drive at once, as after a pause that outlasts a lease.
  async function coordinate(self) {
    const saveLedger = async (current) => {
      ledger = JSON.stringify(current);
      if (current.open.some(({ order }) => order.avoidWorker)) seen.add('speculation');
    };
    const parts = {
      policy: POLICY,
      maxRejected: 0,
      logger: silentLogger,
      now: () => tick * TICK_MS,
      saveLedger,
    };
    const driver = new JobDriver(stateOn(self.store), {
      ...parts,
      dispatch: dispatchFor(self),
      ledger: ledger ? JSON.parse(ledger) : emptyLedger(),
    });
    for (;;) {
      try {
        if (await driver.step()) return await commitJob(driver.state, parts);
      } catch (error) {
        // A late attempt fails for good once the job's files are gone, which is no failure of the job.
        if (isDone()) return;
        if (!error.retryable) throw error;
      }
    }
  }

  async function work(self) {
    const state = stateOn(self.store);
    const worker = self.role.at(-1);
    for (await self.turn(); !isDone(); await self.turn()) {
      const entry = [...queue.values()].find(
        ({ deliveries, order }) => deliveries > 0 && order.avoidWorker !== worker,
      );
      if (!entry) continue;
      entry.deliveries--;
      const stop = new AbortController();
      const report = { state: 'running', worker, done: 0, beat: 0, silenceMs: SILENCE_MS };
      Object.assign(entry, { report, stop: () => stop.abort() });
      self.beat = () => report.beat++;
      const id = `${entry.order.id}-${String(attempts++).padStart(5, '0')}`;
      const outcome = await carryOut(async () => state, entry.order.task, attemptOptions(id, stop.signal));
      if (fault('lost outcome', 0.05)) self.beat = undefined;
      else entry.report = outcome;
    }
  }

  for (const name of ['coordinator 0', 'coordinator 1']) spawn(name, coordinate);
  for (const name of ['worker 0', 'worker 1', 'worker 2']) spawn(name, work);

  for (await setImmediate(); processes.size > 0; tick++) {
    if (errors.length > 0) throw errors[0];
    if (tick === MOST_TICKS) throw new Error('the job never ends');
    const victim = random.pick([...processes]);
    if (fault('crash', 0.008)) {
      processes.delete(victim);
      waiting = waiting.filter(({ self }) => self !== victim);
      victim.restart();
    } else if (fault('pause', 0.01)) victim.pausedUntil = tick + random.below(400);
    else if (fault('wiped queue', 0.002)) {
      queue.clear();
      ledger = undefined;
    }
    for (const process of processes) if (process.pausedUntil <= tick) process.beat?.();
    const next = random.pick(waiting.filter(({ self }) => self.pausedUntil <= tick && processes.has(self)));
    waiting = waiting.filter((entry) => entry !== next);
    next?.resume();
    await setImmediate();
    check();
  }

  const { records } = JSON.parse(store.get('_SUCCESS'));
  if (records.read !== SHARDS * SPLITS || records.indexed !== records.read)
    throw new Error('Complete is broken');
  // Only a crash or a failed removal may leave litter, and clean takes that.
  const mayLitter = ['crash', 'failed write', 'lost store reply'].some((name) => seen.has(name));
  if (mayLitter) await cleanJob(store, { idleSince: 0, dryRun: false });
  check();
  if (store.keysIn('_temporary').length > 0) throw new Error('Final is broken: litter is left');
  return { seen, ticks: tick, attempts };
}
