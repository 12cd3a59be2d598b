import { itemAt, range } from '@shardwright/base';
import type { GraphState, TaskKind } from '@shardwright/engine';
import { bytesOfSplit, inputKindOf, isLateSplit } from '@shardwright/inputs';
import type { BasePlan } from './plans.js';

/** What the kinds with one task for each split have in common. */
export function splitTasks(stage: string) {
  return {
    tasks: ({ job }) => range(job.plan.splits.length),
    progress: { stage, unit: 'bytes' },
    sizeOf: ({ job }, split) => bytesOfSplit(job.plan.splits[split] ?? []),
    // Splits of about one size keep their order, in which the next stage wants them.
    rankOf: (state, split) =>
      inputKindOf(state.job.plan).isLive
        ? 0
        : Math.round(
            Math.log2(
              Math.max(1, bytesOfSplit(itemAt(state.job.plan.splits, split))) / state.derive(usualSplitBytes),
            ),
          ),
    // Such a task is slow because it is held back, and a second attempt would only load the source.
    maySpeculate: (plan) => !inputKindOf(plan).isLive,
    describe: (_, split) => `Split ${split}`,
  } satisfies Partial<TaskKind<BasePlan>>;
}

/** The late splits are the last, so they may start once the first open one is late too. */
export function afterEarlySplits(name: string): NonNullable<TaskKind<BasePlan>['mayStart']> {
  return (state, split) =>
    !isLateSplit(state.job.plan, split) || isLateSplit(state.job.plan, state.openTasks({ name })[0] ?? split);
}

function usualSplitBytes({ job }: GraphState<BasePlan>): number {
  const sizes = job.plan.splits.map(bytesOfSplit).sort((a, b) => a - b);
  return Math.max(1, sizes[sizes.length >> 1] ?? 0);
}
