import { itemAt, mapConcurrently, range } from '@shardwright/base';
import { SpillGatherer, sectionSchema } from '@shardwright/documents';
import { type Attempt, GRAPH_PLAN_FORMAT, Steps, type TaskKind } from '@shardwright/engine';
import { bytesOfSplit, filesOfSplit, inputKindOf } from '@shardwright/inputs';
import { count } from '@shardwright/spec';
import { z } from 'zod';
import type { DocumentPlan } from '../plans.js';
import { countsOf, readCounts, readSplit, type SplitUse } from '../read-split.js';
import { RejectLog, rejectSummarySchema } from '../rejects/reject-log.js';
import { afterEarlySplits, splitTasks } from '../split-tasks.js';
import type { Tools } from '../tools.js';
import { catalogTask } from './catalog.js';
import type { Shuffle } from './read-bands.js';
import { absorbSpills, type IndexTotals, spillKey, spillsSchema } from './spills.js';

const partitionOutput = readCounts.extend({ ...spillsSchema.shape, rejects: rejectSummarySchema });

export type PartitionOutput = z.infer<typeof partitionOutput>;

/** One stored spill, and where the reading stood after it. */
const stepSchema = z.object({
  key: z.string(),
  sections: z.array(sectionSchema),
  rejects: rejectSummarySchema,
  bookmark: z.object({
    piece: count,
    line: count,
    counts: readCounts.omit({ read: true }).extend({ records: count, bytesRead: z.number() }),
  }),
});

export function newSpillTotals(): Map<string, IndexTotals> {
  return new Map();
}

/** All of a kind that reads a split and spills its documents, but for what its operation decides. */
export const partitionTasks = {
  ...splitTasks('partition'),
  name: 'partition',
  output: partitionOutput,
  mayStart: afterEarlySplits('partition'),
  absorb: (state, manifest) => absorbSpills(state.derive(newSpillTotals), manifest),

  // In format 1 a split had one spill, for the one index.
  upgrade(manifest, { index }) {
    if (manifest.formatVersion !== 1) return manifest;
    const section = {
      index: index.name,
      records: manifest.records,
      bytes: manifest.bytes,
      newFields: { bytes: 0 },
    };
    return { ...manifest, dropped: 0, added: 0, sourceIndexes: [], spills: [[section]] };
  },
} satisfies Partial<TaskKind<DocumentPlan, unknown, PartitionOutput>>;

export const partitionShuffle: Shuffle = {
  producer: partitionTasks,
  catalog: catalogTask('catalog', partitionTasks),
};

/** Reads one split, and stores its documents sorted by index, shard and band. */
export async function partitionSplit(
  attempt: Attempt<DocumentPlan>,
  tools: Tools,
  use: Pick<SplitUse, 'sizes' | 'live' | 'simulate'>,
): Promise<PartitionOutput> {
  const { task, job } = attempt;
  const steps = takesSteps(job.plan, task.number) ? await Steps.open(attempt, stepSchema) : undefined;
  const earlier = steps
    ? await mapConcurrently(range(steps.count), { limit: 16 }, (number) => steps.read(number))
    : [];
  const stored = earlier.map(({ key, sections }) => ({ key, sections }));
  const rejects = new RejectLog(attempt, steps && { folder: steps.folder, earlier: earlier.at(-1)?.rejects });
  const gatherer = new SpillGatherer(tools.scratchDir);

  const storeSpill = async () => {
    const key = spillKey(steps?.folder ?? attempt.folder, stored.length);
    const spill = { key, sections: await gatherer.store(job.store, key) };
    stored.push(spill);
    return spill;
  };
  const onSpill: SplitUse['onSpill'] = async (spill, bookmark) => {
    await gatherer.add(spill);
    if (gatherer.packedBytes < (job.plan.spillBytes ?? 0)) return;
    const latest = await storeSpill();
    // If a rival has this step, its spill may end elsewhere. This attempt then goes on alone, with its own files.
    await steps?.commit({ ...latest, bookmark, rejects: await rejects.save() });
  };
  try {
    const summary = await readSplit(attempt, tools, {
      ...use,
      split: task.number,
      resume: earlier.at(-1)?.bookmark,
      onSpill,
      rejects,
    });
    if (gatherer.packedBytes > 0) await storeSpill();
    return {
      ...countsOf(summary),
      rejects: await rejects.save(),
      spills: stored.map(({ sections }) => sections),
      spillKeys: steps && stored.map(({ key }) => key),
    };
  } finally {
    await gatherer.close();
  }
}

/** For a file that could not be cut, such as one huge gzip file. A retry still unpacks it from the start, but parses only the rest. */
function takesSteps(plan: DocumentPlan, split: number): boolean {
  if (plan.formatVersion < GRAPH_PLAN_FORMAT || inputKindOf(plan).isLive) return false;
  return (
    bytesOfSplit(itemAt(plan.splits, split)) > 2 * (plan.spillBytes ?? 0) ||
    filesOfSplit(plan, split).some(({ reading }) => itemAt(plan.readings, reading).compression)
  );
}
