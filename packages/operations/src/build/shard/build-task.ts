import { itemAt } from '@shardwright/base';
import { catalogsFor } from '../../shared/shuffle/catalog.js';
import { partitionShuffle, partitionTasks } from '../../shared/shuffle/partition-task.js';
import { BUILDS, type BuildOutput, MAPPINGS, TEMPLATES } from '../manifests.js';
import { ofIndex, outlineOf, refOf, requireOutline, sizeOfPart } from '../outline.js';
import { scratchBytesFor } from '../parts.js';
import type { BuildKind, BuildState } from '../plan.js';
import { buildPart } from './build-part.js';
import { mayOverwrite } from './find-overwrites.js';
import type { PartArgs } from './part-records.js';

/** What LZ4 packs a spill by, at the most. */
const SPILL_RATIO = 3;

/** Indexes one part of a shard, or all of it, on the sidecar, and saves the blobs of its snapshot. */
export const buildTask: BuildKind<PartArgs, BuildOutput> = {
  ...BUILDS,
  tasks: (state) => state.derive(outlineOf)?.parts.map((_, number) => number),
  waitsFor: () => [partitionTasks, partitionShuffle.catalog, TEMPLATES, MAPPINGS],
  // The sidecar need not sit idle while the splits are read, if it is known that each shard is one task.
  canStartEarly: (plan) =>
    plan.layout !== undefined && !plan.parts && catalogsFor(plan, plan.splits.length) === 0,
  needs: () => ({ sidecar: true }),
  progress: { stage: 'build', unit: 'records' },
  sizeOf: (state, number) => sizeOfPart(state, number, 'records'),
  rankOf: (state, number) => Math.round(4 * Math.log2(1 + jsonBytesOfPart(state, number))),

  diskBytes: (state, number) => scratchBytesFor(jsonBytesOfPart(state, number)),

  describe(state, number) {
    const { index, shard, builds } = itemAt(requireOutline(state).parts, number).shard;
    const part = builds.length > 1 ? ` (part ${builds.indexOf(number) + 1} of ${builds.length})` : '';
    return `Shard ${shard}${ofIndex(state, index)}${part}`;
  },

  argsOf(state, number) {
    const {
      shard: { index, shard, builds },
      ...part
    } = itemAt(requireOutline(state).parts, number);
    return {
      ...part,
      index: refOf(index),
      shard,
      parts: builds.length,
      mayOverwrite: state.derive(mayJobOverwrite),
    };
  },

  run: buildPart,
};

function jsonBytesOfPart(state: BuildState, number: number): number {
  return sizeOfPart(state, number, 'sourceBytes') || sizeOfPart(state, number, 'bytes') * SPILL_RATIO;
}

function mayJobOverwrite(state: BuildState): boolean | undefined {
  return state.isDone(partitionTasks) ? mayOverwrite(state.job.plan, state.all(partitionTasks)) : undefined;
}
