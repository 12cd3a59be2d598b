// A process with one or more workers. Each has the real cache of plans and manifests, and the real attempt and commit.
import { silentLogger } from '@shardwright/base';
import { PartitionThreads } from '@shardwright/documents';
import { type Attempt, carryOut, type Outcome, type Work } from '@shardwright/engine';
import type { TaskMessage } from '@shardwright/fleet';
import { bookInMemory } from '@shardwright/inputs';
import { ThreadBudget } from '@shardwright/opensearch';
import {
  type BuildPlan,
  clustersOnWorker,
  type PartArgs,
  realClock,
  workWith,
} from '@shardwright/operations';
import { openStore } from '@shardwright/storage';
import { JobCache } from '../../apps/worker/src/job-cache.js';
import { counted, noRequests, type Traffic } from './counted-store.js';
import { build, partition, template } from './stand-in-tasks.js';

export interface Delivery {
  worker: number;
  message: TaskMessage;
  /** Set for a partition task that is to read its whole split. */
  isReal: boolean;
}

export interface Reply extends Traffic {
  worker: number;
  outcome: Outcome;
}

const real = workWith({
  sidecar: () => {
    throw new Error('The simulation has no sidecar');
  },
  threads: new ThreadBudget(1),
  partitioner: new PartitionThreads(),
  clusters: clustersOnWorker(() => bookInMemory(), silentLogger),
  scratchDir: process.argv[2],
  clock: realClock,
});

const workers = new Map<number, { cache: JobCache; traffic: Traffic }>();

function newWorker() {
  const traffic = { requests: noRequests(), bytesRead: 0 };
  return { traffic, cache: new JobCache((location) => counted(openStore(location), traffic)) };
}

process.on('message', async ({ worker, message, isReal }: Delivery) => {
  const { cache, traffic } = workers.get(worker) ?? newWorker();
  workers.set(worker, { cache, traffic });
  const work: Work = (kind, given, args) => {
    const attempt = given as Attempt<BuildPlan>;
    if (kind.name === 'template') return template(attempt);
    if (kind.name === 'partition' && !isReal) return partition(attempt, traffic);
    return kind.name === 'build' ? build(attempt, args as PartArgs, traffic) : real(kind, given, args);
  };
  const { id, task } = message.order;
  const setting = { id, work, signal: new AbortController().signal, logger: silentLogger, onProgress() {} };
  const outcome = await carryOut(() => cache.open(message), task, setting);
  process.send?.({ worker, outcome, ...traffic } satisfies Reply);
  Object.assign(traffic, { requests: noRequests(), bytesRead: 0 });
});
process.on('disconnect', () => process.exit());
