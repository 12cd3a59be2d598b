import { type Logger, ShardwrightError } from '@shardwright/base';
import {
  type Book,
  bookInMemory,
  type Lines,
  Pacer,
  readPace,
  readSlice,
  type Slice,
  type SliceReader,
  type SourcePlan,
} from '@shardwright/inputs';
import { type Cluster, connect, sourceAccess } from '@shardwright/opensearch';
import { clusterInputOf, type ValidJobSpec } from '@shardwright/spec';
import type { Job, Plan } from './plan.js';

/** How this process reaches the cluster that a job reads. */
export interface LiveInput {
  connect(source: SourcePlan): Promise<Cluster>;
  pacerOf(job: Job): Pacer;
  read(reader: SliceReader, slice: Slice): AsyncIterable<Lines>;
}

/** A worker has only what the plan says, and the secrets in its environment. */
export function liveInputOnWorker(bookFor: (plan: Plan) => Book, logger: Logger): LiveInput {
  const pacers = new WeakMap<Plan, Pacer>();
  return {
    connect: ({ url, access }) => connect('source', url, access),
    pacerOf({ store, plan }) {
      if (!pacers.has(plan))
        pacers.set(plan, new Pacer(() => readPace(store), bookFor(plan), logger.child({ job: plan.jobId })));
      return pacers.get(plan) as Pacer;
    },
    read: readSlice,
  };
}

/** In the process that was given the spec, secrets may also come from that. */
export function liveInputOf(
  spec: Pick<ValidJobSpec, 'input'> & Parameters<typeof sourceAccess>[0],
  logger: Logger,
): LiveInput {
  return {
    ...liveInputOnWorker(() => bookInMemory(), logger),
    connect: (source) => connect('source', clusterInputOf(spec.input)?.url ?? source.url, sourceAccess(spec)),
  };
}

export async function* readPlannedSlice(
  job: Job,
  slice: Slice,
  live: LiveInput,
  signal: AbortSignal,
): AsyncIterable<Buffer> {
  const { source } = job.plan;
  if (!source) throw new ShardwrightError('CORRUPT', 'The plan has slices and no source. Start a new job.');
  const cluster = await live.connect(source);
  try {
    for await (const { bytes } of live.read({ cluster, source, pacer: live.pacerOf(job), signal }, slice))
      yield bytes;
  } finally {
    await cluster.close();
  }
}
