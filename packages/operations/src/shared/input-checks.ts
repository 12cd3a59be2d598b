// The files of a snapshot are held against their checksums before any task reads a document from them.

import { itemAt, range, sum } from '@shardwright/base';
import type { GraphState, TaskKind } from '@shardwright/engine';
import {
  assertChecksums,
  type CheckedRange,
  checksOf,
  checksumsOf,
  inputKindOf,
  isWholeBlob,
} from '@shardwright/inputs';
import { count } from '@shardwright/spec';
import { z } from 'zod';
import type { BasePlan } from './plans.js';

const checksumOutput = z.object({ checksums: z.array(count) });

const checksumTask: TaskKind<BasePlan, CheckedRange[], z.infer<typeof checksumOutput>> = {
  name: 'checksum',
  output: checksumOutput,
  tasks: (state) => range(state.derive(checksIn).length),
  waitsFor: () => [],
  needs: () => ({ source: true }),
  progress: { stage: 'checksums', unit: 'bytes' },
  sizeOf: (state, number) => sum(rangesOf(state, number).map(({ start, end }) => end - start)),
  describe: (_, number) => `Part ${number} of the checksums`,
  argsOf: rangesOf,

  async run({ job: { plan, store }, signal, onProgress }, ranges) {
    let done = 0;
    const onBytes = (bytes: number) => {
      done += bytes;
      onProgress(done);
    };
    const access = { credentials: plan.inputCredentials, patience: store.patience, signal, onBytes };
    return { checksums: await checksumsOf(plan, ranges, access) };
  },
};

/** Joins the checksums of the files that took several tasks. */
const verdictTask: TaskKind<BasePlan, (CheckedRange & { checksum: number })[], object> = {
  name: 'verdict',
  output: z.object({}),
  tasks: () => [0],
  waitsFor: () => [checksumTask],
  needs: () => ({}),
  describe: () => 'The verdict on the checksums',
  argsOf: (state) =>
    state
      .derive(checksIn)
      .flatMap((ranges, number) =>
        ranges.map((one, place) => ({
          ...one,
          checksum: itemAt(state.get(checksumTask, number).checksums, place),
        })),
      )
      .filter((one) => !isWholeBlob(state.job.plan, one)),

  async run({ job }, ranges) {
    assertChecksums(job.plan, ranges);
    return {};
  },
};

/** The kinds that come first in a graph, and that a kind which reads splits waits for. None for most inputs. */
export function inputChecksOf({ snapshot }: BasePlan): TaskKind<BasePlan>[] {
  return snapshot ? [checksumTask, verdictTask] : [];
}

/** For job commit. It takes the manifests of the tasks that read the splits, in their order. */
export function assertAllRead(
  { job: { plan } }: GraphState<BasePlan>,
  splits: { lines?: number[] | undefined }[],
): void {
  inputKindOf(plan).assertAllRead?.(
    plan,
    splits.map(({ lines = [] }) => lines),
  );
}

function checksIn({ job }: GraphState<BasePlan>): CheckedRange[][] {
  return checksOf(job.plan);
}

function rangesOf(state: GraphState<BasePlan>, number: number): CheckedRange[] {
  return itemAt(state.derive(checksIn), number);
}
