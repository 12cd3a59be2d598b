import { silentLogger } from '@shardwright/base';
import { briefFor, commitJob, JobState, ManifestReader, runAttempt } from '@shardwright/engine';
import { beginJob, operationNamed, planJob } from '@shardwright/operations';
import { MemoryCluster } from './memory-cluster.ts';
import { MemoryStore } from './memory-store.ts';
import { SCENARIOS } from './scenarios.ts';
import { workOn } from './stand-ins.ts';

/** All that outlasts a process: the job's folder, and the clusters. */
class World {
  constructor({ scenario, job, store, cluster }) {
    Object.assign(this, { scenario, job, store, cluster });
  }

  copy() {
    return new World({ ...this, store: new MemoryStore(this.store.objects), cluster: this.cluster.copy() });
  }

  get isFinished() {
    return this.store.objects.has(this.job.operation.marker);
  }

  /** A new process's knowledge of the job, with its own view of the store. */
  stateOn(store = this.store) {
    return new JobState({ ...this.job, store });
  }

  attempt(state, task, id, work = workOn(this.cluster)) {
    const { job } = state;
    const setting = { signal: new AbortController().signal, logger: silentLogger, onProgress() {} };
    return runAttempt({
      ...briefFor(state, task),
      ...setting,
      id,
      task,
      job,
      work,
      committed: new ManifestReader(job),
    });
  }

  /** Runs the open tasks one by one, each under an id that starts with `name`. It stops at a task that is `until`. */
  async runTasks(
    name,
    { state = this.stateOn(), until = () => false, pick = (tasks) => tasks[0], work } = {},
  ) {
    for (await state.refresh(); !state.isComplete; await state.refresh()) {
      const task = pick(state.readyTasks());
      if (until(task)) break;
      await this.attempt(state, task, `${name}${task.kind}${task.number}`, work);
    }
    return state;
  }

  async finish(name, options?) {
    return commitJob(await this.runTasks(name, options), { logger: silentLogger });
  }

  /** Returns a check to call after every operation. It throws when a guarantee is broken. */
  watch() {
    const { scenario, store, cluster } = this;
    const firstSeen = new Map();
    const keepsItsValue = (guarantee, name, value) => {
      if (!firstSeen.has(name)) firstSeen.set(name, value);
      if (!firstSeen.get(name).equals(value)) throw new Error(`${guarantee} is broken: ${name} has changed`);
    };
    let checkedAt = -1;
    return () => {
      if (checkedAt === store.version + cluster.writes.length) return;
      checkedAt = store.version + cluster.writes.length;
      for (const key of new Set([
        ...store.keysIn('_job'),
        ...[...firstSeen.keys()].filter((key) => key.startsWith('_job')),
      ]))
        keepsItsValue('Exclusive', key, store.objects.get(key) ?? Buffer.of());
      scenario.checkAlways?.(this);
      if (!store.objects.has(scenario.commitPoint)) {
        if (this.isFinished || firstSeen.has('the list of objects'))
          throw new Error(`Atomic is broken: there is no ${scenario.commitPoint}`);
        return;
      }
      if (!firstSeen.has('the list of objects')) scenario.check(this);
      const published = store.keysIn('').filter((key) => !key.startsWith('_temporary/'));
      for (const key of published) keepsItsValue('Final', key, store.get(key));
      const others = published.filter((key) => key !== this.job.operation.marker);
      keepsItsValue('Final', 'the list of objects', Buffer.from(others.sort().join()));
      keepsItsValue('Final', 'the target', Buffer.from(JSON.stringify(cluster.writes)));
    };
  }
}

async function plan(scenario) {
  const [store, cluster] = [new MemoryStore(), new MemoryCluster(scenario.indexes ?? {})];
  const operation = operationNamed(scenario.operation);
  const { documents, isQueued, edit = (plan) => plan } = scenario;
  const job = await cluster.whileServed(async (url) => {
    const spec = scenario.specFor(url);
    const { plan } = await planJob(store, operation, { jobId: 'job', spec, documents, isQueued });
    return beginJob(store, operation, edit(plan), spec);
  });
  return new World({ scenario, job, store, cluster });
}

const planned = new Map();

/** A job that is planned, and has no task done. */
export async function newWorld(name, changes?) {
  if (changes) return plan({ ...SCENARIOS[name], ...changes });
  if (!planned.has(name)) planned.set(name, await plan(SCENARIOS[name]));
  return planned.get(name).copy();
}
