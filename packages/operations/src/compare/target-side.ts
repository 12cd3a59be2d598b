import { itemAt } from '@shardwright/base';
import {
  isTail,
  keyTextOf,
  parseTree,
  planSource,
  type Slice,
  sliceSchema,
  sourcePlanSchema,
  type TreeObject,
} from '@shardwright/inputs';
import { count, fixedNameOf, renamer } from '@shardwright/spec';
import { z } from 'zod';
import { catalogTask } from '../shared/shuffle/catalog.js';
import type { Shuffle } from '../shared/shuffle/read-bands.js';
import { absorbSpills, type IndexTotals, spillsSchema } from '../shared/shuffle/spills.js';
import { readTargetIndexes } from '../shared/target-plan.js';
import { withCluster } from '../shared/tools.js';
import { spillEntries } from './entries.js';
import { fingerprintOf } from './fingerprint.js';
import { type CompareKind, type ComparePlan, type CompareState, onlyIndexOf } from './plan.js';
import { fingerprintTask } from './source-side.js';

const targetOutput = z.object({
  /** Those of the names that the target has. Each may be an alias. */
  targets: z.array(
    z.object({ name: z.string(), source: sourcePlanSchema, counts: z.array(z.tuple([z.string(), count])) }),
  ),
  /** Each with its place among those. The tails come last. */
  slices: z.array(z.object({ target: count, slice: sliceSchema })),
});

/** Cuts the target's indexes into slices, as job setup does with a source. */
export const targetTask: CompareKind<string[], z.infer<typeof targetOutput>> = {
  name: 'target',
  output: targetOutput,
  tasks: () => [0],
  // Otherwise only the documents can tell which indexes to read.
  waitsFor: (plan) => (onlyIndexOf(plan) === undefined ? [fingerprintTask] : []),
  needs: () => ({ target: true }),
  describe: () => 'The plan for the target',

  argsOf(state) {
    const { index, compare } = state.job.plan;
    const fixed = [fixedNameOf(index.name) ?? []].flat().map(renamer(compare.as));
    return [...new Set([...fixed, ...state.all(fingerprintTask).flatMap(({ names }) => names)])];
  },

  run: ({ job: { plan }, signal }, names, tools) =>
    withCluster(tools, 'target', plan.target, async (cluster) => {
      const { targets, slices }: z.infer<typeof targetOutput> = { targets: [], slices: [] };
      for (const name of names) {
        if ((await readTargetIndexes(cluster, name, signal)).length === 0) continue;
        const request = {
          expression: name,
          selection: plan.compare.selection,
          access: {},
          sliceBytes: plan.sliceBytes,
          signal,
        };
        const planned = await planSource(cluster, request);
        for (const slice of planned.slices) slices.push({ target: targets.length, slice });
        targets.push({ name, source: { ...planned.source, definitions: [] }, counts: [...planned.counts] });
      }
      return { targets, slices: slices.sort((a, b) => Number(isTail(a.slice)) - Number(isTail(b.slice))) };
    }),
};

const scanOutput = spillsSchema.extend({ hits: count });

/** Reads one slice of the target, and spills an entry for each of its documents. */
export const scanTask: CompareKind<null, z.infer<typeof scanOutput>> = {
  name: 'scan',
  output: scanOutput,
  tasks: (state) => state.find(targetTask)?.slices.map((_, number) => number),
  waitsFor: () => [targetTask],
  mayStart: (state, number) =>
    !isTail(sliceAt(state, number)) || isTail(sliceAt(state, state.openTasks(scanTask)[0] ?? number)),
  maySpeculate: () => false,
  needs: () => ({ target: true }),
  progress: { stage: 'target', unit: 'bytes' },
  sizeOf: (state, number) => sliceAt(state, number).bytes,
  rankOf: () => 0,
  describe: (_, number) => `Slice ${number} of the target`,
  absorb: (state, manifest) => absorbSpills(state.derive(newScanTotals), manifest),
  argsOf: () => null,

  async run(attempt, _, tools) {
    const { job, task, committed, signal } = attempt;
    const { targets, slices } = await committed.get(targetTask, 0, signal);
    const { target, slice } = itemAt(slices, task.number);
    const { name, source } = itemAt(targets, target);
    const read = { hits: 0, bytes: 0 };
    const spills = await withCluster(tools, 'target', job.plan.target, (cluster) =>
      spillEntries(attempt, tools, async (add) => {
        const reader = {
          cluster,
          source,
          pacer: tools.clusters.pacerOf(job, 'target'),
          signal,
          withVersions: true,
        };
        for await (const { bytes, documents } of tools.clusters.readSlice(reader, slice)) {
          const lines = bytes.toString().split('\n').slice(0, -1);
          await add(
            lines.map((line) => ({ ...fingerprintOfHit(line, job.plan), index: name, batch: slice.batch })),
          );
          read.hits += documents;
          read.bytes += bytes.length;
          attempt.onProgress(Math.min(read.bytes, slice.bytes));
        }
      }),
    );
    return { ...spills, hits: read.hits };
  },
};

export const targetShuffle: Shuffle = { producer: scanTask, catalog: catalogTask('scancatalog', scanTask) };

export function newScanTotals(): Map<string, IndexTotals> {
  return new Map();
}

function sliceAt(state: CompareState, number: number): Slice {
  return itemAt(state.get(targetTask).slices, number).slice;
}

function fingerprintOfHit(line: string, { compare }: ComparePlan) {
  const hit = parseTree(line, 1) as TreeObject;
  const [id = '', routing, version] = ['_id', '_routing', '_version'].map((key) =>
    keyTextOf(hit.get(key), key),
  );
  return {
    id,
    routing,
    version,
    fingerprint: fingerprintOf(String(hit.get('_source')), compare.ignoreFields),
  };
}
