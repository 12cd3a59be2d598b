import { itemAt, sum } from '@shardwright/base';
import type { Manifest } from '@shardwright/engine';
import { count } from '@shardwright/spec';
import { z } from 'zod';
import { overwriteWarnings } from '../shared/overwrites.js';
import { countTask } from './count-task.js';
import {
  BatchCounts,
  batchCountSchema,
  type DifferenceKind,
  differencesByKind,
  type FindingsSummary,
  MOST_LISTED,
} from './findings.js';
import { matchTask } from './match-task.js';
import { type ComparePlan, type CompareState, onlyIndexOf } from './plan.js';
import { sampleTask } from './sample-task.js';
import { fingerprintTask } from './source-side.js';
import { scanTask, targetTask } from './target-side.js';

export const COMPARED = '_COMPARED';

export const compareResultSchema = differencesByKind.extend({
  formatVersion: z.literal(1).optional(),
  /** True if nothing differs. */
  ok: z.boolean(),
  isSample: z.boolean(),
  /** How many documents were compared. */
  compared: count,
  /** Empty for a sample of a job whose counts cannot be foreseen. */
  batches: z.array(batchCountSchema),
  /** Records of the source that cannot be shaped, as a build would reject them. */
  rejected: count,
  warnings: z.array(z.string()),
});

export type CompareResult = z.infer<typeof compareResultSchema>;

interface Outcome {
  rejected: number;
  counts: BatchCounts;
  /** Reasons why the comparison proves nothing. */
  shortfalls: string[];
  warnings: string[];
}

/** Whether a sample can be held against the counts of both sides. */
export function keepsCounts(plan: ComparePlan): boolean {
  return onlyIndexOf(plan) !== undefined && !plan.steps?.some(({ filter }) => filter);
}

export function findingsOf(state: CompareState): Manifest<FindingsSummary & { compared: number }>[] {
  return [...state.all(matchTask), ...state.all(sampleTask)];
}

export function compareResultOf(state: CompareState): CompareResult {
  const { compare, maxRejected } = state.job.plan;
  const isSample = compare.sample !== undefined;
  const { rejected, counts, shortfalls, warnings } = isSample ? outcomeOfSample(state) : outcomeOfAll(state);
  const all = findingsOf(state);
  const differences = (kind: DifferenceKind) => ({
    count: sum(all.map((one) => one[kind].count)),
    documents: all.flatMap((one) => one[kind].documents).slice(0, MOST_LISTED),
  });
  const [missing, extra, different] = [
    differences('missing'),
    differences('extra'),
    differences('different'),
  ];
  const batches = counts.list();
  const isEqual =
    missing.count + extra.count + different.count === 0 &&
    batches.every(({ expected, found }) => expected === found);
  const unshaped =
    rejected > 0
      ? [`${rejected} records of the source cannot be shaped, so the target cannot have them.`]
      : [];
  return {
    formatVersion: 1,
    ok: isEqual && shortfalls.length === 0 && rejected <= maxRejected,
    isSample,
    compared: sum(all.map(({ compared }) => compared)),
    rejected,
    batches,
    missing,
    extra,
    different,
    warnings: [...shortfalls, ...warnings, ...unshaped],
  };
}

function outcomeOfAll(state: CompareState): Outcome {
  const [splits, matches, counted] = [state.all(fingerprintTask), state.all(matchTask), state.get(countTask)];
  const { targets, slices } = state.get(targetTask);
  const counts = new BatchCounts();
  for (const { name, expected, found } of matches.flatMap(({ batches }) => batches)) {
    counts.add(name, 'expected', expected);
    counts.add(name, 'found', found);
  }
  const hits = targets.map(() => 0);
  for (const [number, { target }] of slices.entries())
    hits[target] = itemAt(hits, target) + state.get(scanTask, number).hits;

  const rejected = sum(splits.map((split) => split.rejected));
  const { idField, routingField, steps, transform, pipelines } = state.job.plan;
  // Where documents keep their keys, two of one shard can only have become one by a fault.
  const keepsKeys = !(idField ?? routingField ?? steps ?? transform ?? pipelines);
  const accounted = keepsKeys
    ? sum(matches.map(({ compared, acrossShards }) => compared + acrossShards)) + rejected
    : sum(splits.map(({ records }) => records));
  const shortfalls = [
    ...targets.flatMap(({ name }, place) =>
      shortfallOf(`The target's ${name}`, itemAt(counted.targets, place), itemAt(hits, place)),
    ),
    ...shortfallOf('The source', counted.source, accounted),
  ];
  return {
    rejected,
    counts,
    shortfalls,
    warnings: overwriteWarnings(matches.map(({ overwrites }) => overwrites)),
  };
}

function shortfallOf(side: string, counted: number, compared: number): string[] {
  if (counted <= compared) return [];
  return [
    `${side} counts ${counted} documents, and only ${compared} were compared. The comparison proves nothing: run it again.`,
  ];
}

function outcomeOfSample(state: CompareState): Outcome {
  const { plan } = state.job;
  const outcome = {
    rejected: sum(state.all(sampleTask).map(({ rejected }) => rejected)),
    counts: new BatchCounts(),
    shortfalls: [],
  };
  if (!keepsCounts(plan))
    return {
      ...outcome,
      warnings: [
        'The job may drop, add or move documents, so the counts were not compared. Leave --sample out to compare all.',
      ],
    };
  for (const [batch, count] of state.get(targetTask).targets.flatMap(({ counts }) => counts))
    outcome.counts.add(batch, 'found', count);
  for (const [batch, count] of plan.sourceCounts) outcome.counts.add(batch, 'expected', count);
  return { ...outcome, warnings: [] };
}
