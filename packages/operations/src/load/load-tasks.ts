import { itemAt, mayPass, ShardwrightError } from '@shardwright/base';
import { blocksIn, type Spill } from '@shardwright/documents';
import { GRAPH_PLAN_FORMAT, type GraphState, type KindOf } from '@shardwright/engine';
import { bookInMemory, Pacer, refresh } from '@shardwright/inputs';
import { z } from 'zod';
import { inputChecksOf } from '../shared/input-checks.js';
import { countsOf, readCounts, readSplit } from '../shared/read-split.js';
import {
  newSpillTotals,
  type PartitionOutput,
  partitionShuffle,
  partitionSplit,
  partitionTasks,
} from '../shared/shuffle/partition-task.js';
import { blocksOf, rangesOf, recordsIn } from '../shared/shuffle/read-bands.js';
import { splitTasks } from '../shared/split-tasks.js';
import { inputAccessOf, withCluster } from '../shared/tools.js';
import { differencesIn } from './differences.js';
import { Fence } from './fence.js';
import { OrderedWriter } from './ordered-writer.js';
import {
  type LoadChoices,
  type LoadKind,
  type LoadPlan,
  loadChoicesSchema,
  type Written,
  writtenSchema,
} from './plan.js';

const streamedOutput = writtenSchema.extend(readCounts.shape);

/**
 * Reads one split and writes it straight to the target. The splits go one after another, so that the last record
 * with an id wins. It stores no documents, which suits a load in one process.
 */
export const streamTask: LoadKind<LoadChoices, z.infer<typeof streamedOutput>> = {
  ...splitTasks('load'),
  name: 'load',
  output: streamedOutput,
  waitsFor: inputChecksOf,
  mayStart: (state, split) => state.openTasks(streamKindOf(state.job.plan))[0] === split,
  maySpeculate: () => false,
  needs: () => ({ split: true, target: true }),
  argsOf: ({ job }) => loadChoicesSchema.parse(job.plan),

  async run(attempt, choices, tools) {
    const { job, task, logger } = attempt;
    const fence = await Fence.open(attempt, tools.clock);
    if (fence.earlier?.finished?.counts)
      return { ...writtenSchema.parse(fence.earlier), ...fence.earlier.finished.counts };
    // The writes hold the reading back, so the limit need not count a document twice.
    const pacer = tools.clusters.pacerOf(job, 'target');
    const unlimited = async () => ({ ...(await pacer.current()), maxDocsPerSecond: 0, maxBytesPerSecond: 0 });
    const access = { ...inputAccessOf(attempt, tools), pacer: new Pacer(unlimited, bookInMemory(), logger) };

    return withCluster(tools, 'target', job.plan.target, async (target) => {
      const writer = new OrderedWriter({ attempt, target, pacer, fence, choices, resumes: false });
      const onSpill = async (spill: Spill) => {
        for await (const { index, records } of blocksIn(spill, task.number))
          for (const record of records) await writer.add(record, index);
      };
      const use = {
        split: task.number,
        sizes: new Map(),
        live: { as: job.plan.load.as },
        onSpill,
        rejects: writer.rejects,
        access,
      };
      const counts = countsOf(await readSplit(attempt, tools, use));
      return { ...(await writer.finish({ counts })), ...counts };
    }).catch((error) => {
      // Another attempt starts the split over, and would find its own documents in the way.
      if (job.plan.load.action !== 'create' || !mayPass(error)) throw error;
      throw new ShardwrightError(error.code, error.message);
    });
  },
};

/** Before format 4 these tasks were stored as partition tasks. */
const oldStreamTask = { ...streamTask, name: 'partition' };

export function streamKindOf({ formatVersion }: LoadPlan): typeof streamTask {
  return formatVersion >= GRAPH_PLAN_FORMAT ? streamTask : oldStreamTask;
}

/** Sorts one split's documents by id into bands. */
export const sortTask: LoadKind<null, PartitionOutput> = {
  ...partitionTasks,
  waitsFor: inputChecksOf,
  needs: () => ({ split: true }),
  argsOf: () => null,
  run: (attempt, _, tools) =>
    partitionSplit(attempt, tools, { sizes: new Map(), live: { as: attempt.job.plan.load.as } }),
};

interface IndexBand {
  index: string;
  band: number;
  records: number;
}

/** Writes one band of one index. All writes to an id are in one band, in input order, so the bands can go side by side. */
export const bandTask: LoadKind<IndexBand & { choices: LoadChoices }, Written> = {
  name: 'load',
  output: writtenSchema,
  tasks: (state) => state.derive(bandsToWrite)?.map((_, number) => number),
  waitsFor: () => [partitionTasks, partitionShuffle.catalog],
  maySpeculate: () => false,
  needs: () => ({ target: true }),
  progress: { stage: 'load', unit: 'records' },
  sizeOf: (state, number) => bandAt(state, number).records,
  describe: (state, number) => `Band ${bandAt(state, number).band} of ${bandAt(state, number).index}`,
  argsOf: (state, number) => ({ ...bandAt(state, number), choices: loadChoicesSchema.parse(state.job.plan) }),

  async run(attempt, { index, band, records, choices }, tools) {
    const { job } = attempt;
    const fence = await Fence.open(attempt, tools.clock);
    if (fence.earlier?.finished) return writtenSchema.parse(fence.earlier);
    return withCluster(tools, 'target', job.plan.target, async (target) => {
      const writer = new OrderedWriter({
        attempt,
        target,
        pacer: tools.clusters.pacerOf(job, 'target'),
        fence,
        choices,
        resumes: true,
      });
      const read = () =>
        recordsIn(
          blocksOf(job.store, rangesOf(attempt, partitionShuffle, { index, bands: [band, band + 1] })),
        );
      for await (const record of job.plan.snapshot?.since
        ? differencesIn(job.plan, { records, read })
        : read())
        await writer.add(record, index);
      return writer.finish({});
    });
  },
};

/** Makes the writes searchable, so that a count or a comparison right after the load sees them. */
export const refreshTask: LoadKind<string[], object> = {
  name: 'refresh',
  output: z.object({}),
  tasks: () => [0],
  waitsFor: (plan) => [writeKindOf(plan)],
  needs: () => ({ target: true }),
  describe: () => 'The refresh',
  argsOf: (state) => [...new Set(state.all(writeKindOf(state.job.plan)).flatMap(({ indexes }) => indexes))],

  run: ({ job, signal }, indexes, tools) =>
    withCluster(tools, 'target', job.plan.target, async (target) => {
      for (const index of indexes) await refresh(target, index, signal).catch(() => signal.throwIfAborted());
      return {};
    }),
};

export function writeKindOf(plan: LoadPlan): KindOf<Written> {
  return plan.parts ? bandTask : streamKindOf(plan);
}

function bandsToWrite(state: GraphState<LoadPlan>): IndexBand[] | undefined {
  if (!state.isDone(partitionTasks)) return undefined;
  const totals = state.derive(newSpillTotals);
  return [...totals.keys()]
    .sort()
    .flatMap(
      (index) =>
        totals
          .get(index)
          ?.records.flatMap((records, band) => (records > 0 ? { index, band, records } : [])) ?? [],
    );
}

function bandAt(state: GraphState<LoadPlan>, number: number): IndexBand {
  return itemAt(state.derive(bandsToWrite) ?? [], number);
}
