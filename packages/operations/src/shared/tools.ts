import { type Logger, sleep } from '@shardwright/base';
import type { Partitioner } from '@shardwright/documents';
import type { Attempt, Job, JobPlan, Work } from '@shardwright/engine';
import {
  type Book,
  bookInMemory,
  type Endpoint,
  type InputAccess,
  type Lines,
  Pacer,
  readPace,
  readSlice,
  type Slice,
  type SliceReader,
} from '@shardwright/inputs';
import {
  type Cluster,
  connect,
  type Sidecar,
  type SourceAccess,
  sourceAccess,
  type TargetAccess,
  type ThreadBudget,
  targetAccess,
} from '@shardwright/opensearch';
import { clusterInputOf, type ValidJobSpec } from '@shardwright/spec';

/** What a process lends the tasks that it runs. */
export interface Tools {
  /** Asked for by each task, since a worker may have replaced its own. */
  sidecar(): Sidecar;
  threads: ThreadBudget;
  partitioner: Partitioner;
  clusters: Clusters;
  scratchDir: string | undefined;
  clock: Clock;
}

export interface Clock {
  /** In milliseconds, from any start. It goes on while the process is paused. */
  now(): number;
  sleep(ms: number, signal: AbortSignal): Promise<void>;
}

export const realClock: Clock = { now: () => performance.now(), sleep };

export function workWith(tools: Tools): Work {
  return (kind, attempt, args) => kind.run(attempt, args, tools);
}

export type Role = 'source' | 'target';

/** How this process reaches the live clusters of its jobs. */
export interface Clusters {
  connect(role: Role, endpoint: Endpoint): Promise<Cluster>;
  /** The limit holds for each of a job's clusters apart. */
  pacerOf(job: Job, role: Role): Pacer;
  readSlice(reader: SliceReader, slice: Slice): AsyncIterable<Lines>;
}

/** A worker has only what the plan says, and the secrets in its environment. */
export function clustersOnWorker(bookFor: (planId: string, role: Role) => Book, logger: Logger): Clusters {
  const pacers = { source: new WeakMap<JobPlan, Pacer>(), target: new WeakMap<JobPlan, Pacer>() };
  return {
    connect: (role, { url, access }) => connect(role, url, access),
    pacerOf({ store, plan }, role) {
      const pacer =
        pacers[role].get(plan) ??
        new Pacer(() => readPace(store), bookFor(plan.planId, role), logger.child({ job: plan.jobId }));
      pacers[role].set(plan, pacer);
      return pacer;
    },
    readSlice,
  };
}

/** In the process that was given the spec, secrets may also come from that. */
export function clustersOf(
  spec: Pick<ValidJobSpec, 'input' | 'target'> & SourceAccess & TargetAccess,
  logger: Logger,
): Clusters {
  return {
    ...clustersOnWorker(() => bookInMemory(), logger),
    connect: (role, { url }) =>
      role === 'source'
        ? connect(role, clusterInputOf(spec.input)?.url ?? url, sourceAccess(spec))
        : connect(role, spec.target ?? url, targetAccess(spec)),
  };
}

export function inputAccessOf(
  { job, signal }: Pick<Attempt, 'job' | 'signal'>,
  { clusters }: Pick<Tools, 'clusters'>,
): InputAccess {
  return {
    store: job.store,
    signal,
    connect: (source) => clusters.connect('source', source),
    pacer: clusters.pacerOf(job, 'source'),
    readSlice: clusters.readSlice,
  };
}

export async function withCluster<Result>(
  { clusters }: Pick<Tools, 'clusters'>,
  role: Role,
  endpoint: Endpoint,
  use: (cluster: Cluster) => Promise<Result>,
): Promise<Result> {
  const cluster = await clusters.connect(role, endpoint);
  return use(cluster).finally(() => cluster.close());
}
