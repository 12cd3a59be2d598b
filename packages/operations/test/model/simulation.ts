import { setImmediate } from 'node:timers/promises';
import { ShardwrightError, silentLogger } from '@shardwright/base';
import { carryOut, commitJob, emptyBook, ManifestReader, Scheduler } from '@shardwright/engine';
import { cleanJob } from '@shardwright/operations';
import { seeded } from '../../../../test/support/random.ts';
import { intercepted, packing } from './memory-store.ts';
import { workOn } from './stand-ins.ts';
import { newWorld } from './world.ts';

const TICK_MS = 20;
const SILENCE_MS = 1500;
/** Faults stop here, and the job must then finish. */
const STORMY_TICKS = 1200;
const MOST_TICKS = 30_000;
const MOST_PAUSE_TICKS = 500;
/** A bulk reaches the target within this time, whatever becomes of its sender. */
const MOST_TRAVEL_TICKS = 48;
const POLICY = { maxAttempts: 1000, retryDelayMs: 20, maxSpeculative: 2, speculateAfterMs: 0 };

/**
 * Runs one job with two coordinators and three workers, one operation at a time, in an order and with faults that the
 * seed decides. `sabotage` may replace the store or the clock that the product sees. Returns what happened.
 */
export async function simulate(name, seed, sabotage = {}) {
  const random = seeded(Math.imul(seed, 2654435761) >>> 0);
  const world = await newWorld(name);
  const { store, cluster } = world;
  const check = world.watch();
  const [seen, queue, processes, errors] = [new Set(), new Map(), new Set(), []];
  let [tick, attempts, book, result] = [0, 0, undefined, undefined];
  let [waiting, travelling] = [[], []];
  const fault = (event, share) => tick < STORMY_TICKS && random.chance(share) && seen.add(event);
  const broken = () => new ShardwrightError('STORE_FAILED', 'injected', { retryable: true });

  // A process runs only when it is picked. One that has crashed is never picked again.
  function spawn(role, main) {
    const self = { role, pausedUntil: 0, restart: () => spawn(role, main) };
    self.turn = (notBefore = 0) => new Promise((resume) => waiting.push({ self, resume, notBefore }));
    const view = intercepted(store, async (_, __, perform) => {
      await self.turn();
      if (fault('failed write', 0.005)) throw broken();
      const reply = await perform();
      // The worst moment for a pause: what the reply says may no longer hold.
      if (fault('pause', 0.02)) {
        self.pausedUntil = tick + random.below(MOST_PAUSE_TICKS);
        await self.turn();
      }
      if (fault('lost reply', 0.005)) throw broken();
      return reply;
    });
    self.store = sabotage.store?.(view) ?? view;
    processes.add(self);
    main(self).then(
      () => processes.delete(self),
      (error) => errors.push(error),
    );
  }

  const executorFor = (self) => ({
    async send(orders) {
      await self.turn();
      for (const sent of orders) {
        const entry = {
          ...JSON.parse(JSON.stringify(sent)),
          deliveries: fault('doubled order', 0.15) ? 2 : 1,
          report: { state: 'waiting' },
        };
        if (!fault('lost order', 0.05)) queue.set(sent.order.id, entry);
      }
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

  // Both coordinators schedule at once, as after a pause that outlasts a lease. In the end the second notices that.
  async function coordinate(self) {
    const scheduler = new Scheduler(world.stateOn(self.store), {
      executor: executorFor(self),
      book: book ? JSON.parse(book) : emptyBook(),
      async saveBook(current) {
        book = JSON.stringify({ ...current, ended: [] });
        if (current.open.some(({ order }) => order.avoidWorker)) seen.add('speculation');
      },
      policy: POLICY,
      logger: silentLogger,
      now: () => tick * TICK_MS,
    });
    while (tick < STORMY_TICKS || self.role === 'coordinator 0') {
      try {
        if (!(await scheduler.step())) continue;
        result = await commitJob(scheduler.state, { logger: silentLogger });
        return;
      } catch (error) {
        if (!error.retryable) throw error;
      }
    }
  }

  function workFor(self) {
    const clock = {
      now: () => tick * TICK_MS,
      sleep: (ms) => self.turn(tick + ms / TICK_MS),
      ...sabotage.clock,
    };
    const around = async (path, perform) => {
      const at = tick + (path === '/_bulk' && fault('slow bulk', 0.3) ? MOST_TRAVEL_TICKS : 0);
      const reply = await new Promise((resolve) => travelling.push({ at, land: () => resolve(perform()) }));
      await self.turn();
      if (path === '/_bulk' && fault('lost reply', 0.05)) throw broken();
      return reply;
    };
    const work = workOn(cluster, { clock, around });
    return async (...task) => {
      const started = tick;
      const output = await work(...task);
      // The scheduler judges a straggler by its peers' times, which would otherwise be real ones.
      return { ...output, elapsedMs: (tick - started) * TICK_MS };
    };
  }

  async function serve(self) {
    const job = { ...world.job, store: self.store };
    const [worker, committed, work] = [self.role.at(-1), new ManifestReader(job), workFor(self)];
    for (await self.turn(); !world.isFinished; await self.turn()) {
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
      const outcome = await carryOut(async () => ({ job, committed, brief: entry.brief }), entry.order.task, {
        ...{ id, work, signal: stop.signal, logger: silentLogger, onProgress() {} },
      });
      if (outcome.failure?.code === 'INTERNAL') throw new Error(outcome.failure.message);
      if (fault('lost outcome', 0.05)) self.beat = undefined;
      else entry.report = outcome;
    }
  }

  for (const role of ['coordinator 0', 'coordinator 1']) spawn(role, coordinate);
  for (const role of ['worker 0', 'worker 1', 'worker 2']) spawn(role, serve);

  for (await setImmediate(); processes.size + travelling.length > 0; tick++) {
    if (errors.length > 0) throw errors[0];
    if (tick === MOST_TICKS) throw new Error('the job never ends');
    const victim = random.pick([...processes]);
    if (victim && fault('crash', 0.006)) {
      processes.delete(victim);
      waiting = waiting.filter(({ self }) => self !== victim);
      victim.restart();
    } else if (victim && fault('pause', 0.004)) victim.pausedUntil = tick + random.below(MOST_PAUSE_TICKS);
    else if (fault('wiped queue', 0.001)) {
      queue.clear();
      book = undefined;
    }
    for (const process of processes) if (process.pausedUntil <= tick) process.beat?.();
    for (const { at, land } of travelling) if (at <= tick) land();
    travelling = travelling.filter(({ at }) => at > tick);
    const next = random.pick(
      waiting.filter(
        ({ self, notBefore }) => Math.max(self.pausedUntil, notBefore) <= tick && processes.has(self),
      ),
    );
    waiting = waiting.filter((entry) => entry !== next);
    next?.resume();
    do await setImmediate();
    while (packing.size > 0);
    check();
  }

  // Only a crash or a failed removal may leave litter, and clean takes that.
  if (['crash', 'failed write', 'lost reply'].some((event) => seen.has(event)))
    await cleanJob(store, { idleSince: 0, dryRun: false });
  check();
  if (store.keysIn('_temporary').length > 0) throw new Error('Final is broken: litter is left');
  return { seen, ticks: tick, attempts, result };
}
