import type { Needs } from '@shardwright/engine';
import { inputChecksOf } from '../../shared/input-checks.js';
import { readSplit, type Simulate } from '../../shared/read-split.js';
import { RejectLog } from '../../shared/rejects/reject-log.js';
import { type PartitionOutput, partitionSplit, partitionTasks } from '../../shared/shuffle/partition-task.js';
import { afterEarlySplits, splitTasks } from '../../shared/split-tasks.js';
import type { Tools } from '../../shared/tools.js';
import { type OutputOf, SURVEYS } from '../manifests.js';
import { surveyedSizes } from '../outline.js';
import type { BuildAttempt, BuildKind, BuildPlan } from '../plan.js';
import { withPipelines } from './sidecar-pipelines.js';

/** For --shards auto: reads one split as its partition task will, and measures its indexes. */
export const surveyTask: BuildKind<null, OutputOf<typeof SURVEYS>> = {
  ...SURVEYS,
  ...splitTasks('survey'),
  waitsFor: inputChecksOf,
  mayStart: afterEarlySplits(SURVEYS.name),
  needs: readingNeeds,
  argsOf: () => null,

  run: (attempt, _, tools) =>
    withSimulation(attempt, tools, async (simulate) => {
      const use = {
        split: attempt.task.number,
        sizes: undefined,
        simulate,
        rejects: new RejectLog(attempt),
        async onSpill() {},
      };
      return { indexes: [...(await readSplit(attempt, tools, use)).sizes] };
    }),
};

export const partitionTask: BuildKind<{ sizes: [string, number][] }, PartitionOutput> = {
  ...partitionTasks,
  waitsFor: (plan) => [
    ...inputChecksOf(plan),
    ...(plan.open?.shardBytes ? [{ name: 'check' }, SURVEYS] : []),
  ],
  needs: readingNeeds,
  argsOf: (state) => ({ sizes: [...(state.derive(surveyedSizes) ?? [])] }),
  run: (attempt, { sizes }, tools) =>
    withSimulation(attempt, tools, (simulate) =>
      partitionSplit(attempt, tools, { sizes: new Map(sizes), simulate }),
    ),
};

function readingNeeds({ pipelines }: BuildPlan): Needs {
  return { split: true, sidecar: pipelines !== undefined };
}

export function withSimulation<Result>(
  attempt: BuildAttempt,
  { sidecar }: Pick<Tools, 'sidecar'>,
  use: (simulate?: Simulate) => Promise<Result>,
): Promise<Result> {
  return attempt.job.plan.pipelines ? withPipelines(attempt, sidecar(), use) : use();
}
