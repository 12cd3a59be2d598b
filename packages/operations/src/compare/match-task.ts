import fs from 'node:fs/promises';
import path from 'node:path';
import { collect, mapConcurrently, range, ShardwrightError, sum } from '@shardwright/base';
import { unpack } from '@shardwright/documents';
import { count } from '@shardwright/spec';
import { inTemporaryFolder } from '@shardwright/storage';
import { z } from 'zod';
import { overwritesSchema } from '../shared/overwrites.js';
import { newSpillTotals } from '../shared/shuffle/partition-task.js';
import { blocksOf, rangesOf, type Shuffle } from '../shared/shuffle/read-bands.js';
import { bucketsFor, ENTRIES, entryFrom, hashOfLine } from './entries.js';
import { BatchCounts, batchCountSchema, Findings, findingsSchema } from './findings.js';
import { type Matched, matchEntries } from './match-entries.js';
import type { CompareKind, CompareState } from './plan.js';
import { fingerprintTask, sourceShuffle } from './source-side.js';
import { newScanTotals, scanTask, targetShuffle } from './target-side.js';

/** The entries of both sides that are matched in memory at once. */
const MOST_ENTRIES = 300_000;
const HELD_LINES = 100_000;

const matchOutput = findingsSchema.extend({
  compared: count,
  batches: z.array(batchCountSchema),
  overwrites: overwritesSchema,
  acrossShards: count,
});

type Lines = AsyncIterable<string[]>;

/** Matches one bucket of the source's entries with the same bucket of the target's. */
export const matchTask: CompareKind<{ scans: number; entries: number }, z.infer<typeof matchOutput>> = {
  name: 'match',
  output: matchOutput,
  tasks: ({ job }) => range(bucketsFor(job.plan)),
  waitsFor: () => [fingerprintTask, sourceShuffle.catalog, scanTask, targetShuffle.catalog],
  needs: () => ({}),
  progress: { stage: 'match', unit: 'records' },
  sizeOf: entriesIn,
  describe: (_, bucket) => `Bucket ${bucket}`,
  argsOf: (state, bucket) => ({
    scans: state.tasksOf(scanTask)?.length ?? 0,
    entries: entriesIn(state, bucket),
  }),

  async run(attempt, { scans, entries }, { scratchDir }) {
    const { job, task } = attempt;
    const seen = { entries: 0 };
    async function* linesOf(shuffle: Shuffle, producers: number): Lines {
      const ranges = rangesOf(attempt, shuffle, {
        index: ENTRIES,
        bands: [task.number, task.number + 1],
        producers,
      });
      for await (const block of blocksOf(job.store, ranges)) {
        const lines = unpack(block).bytes.toString().split('\n').slice(0, -1);
        seen.entries += lines.length;
        yield lines;
      }
    }
    const sides = [linesOf(sourceShuffle, job.plan.splits.length), linesOf(targetShuffle, scans)];
    const [findings, counts] = [new Findings(attempt), new BatchCounts()];
    const matched: Matched = { compared: 0, overwrites: { count: 0, ids: [] }, acrossShards: 0 };
    let done = 0;
    const match = async ([wanted = [], held = []]: string[][]) => {
      attempt.signal.throwIfAborted();
      matchEntries(wanted.map(entryFrom), held.map(entryFrom), matched, {
        onDocument: (batch, side) => counts.add(batch, side),
        onDifference: (kind, entry) => findings.add(kind, entry),
      });
      await findings.save();
      done += wanted.length + held.length;
      attempt.onProgress(done);
    };

    const groups = Math.ceil(entries / MOST_ENTRIES);
    if (groups <= 1)
      await match(await mapConcurrently(sides, { limit: 1 }, async (side) => (await collect(side)).flat()));
    else
      await inTemporaryFolder(scratchDir, (dir) =>
        matchOnDisk(sides, { dir, groups, buckets: bucketsFor(job.plan) }, match),
      );
    if (seen.entries !== entries || done !== entries)
      throw new ShardwrightError(
        'CORRUPT',
        `Bucket ${task.number} should have ${entries} entries, and ${done} were matched. Compare again under a new job id.`,
      );
    return { ...findings.summary, ...matched, batches: counts.list() };
  },
};

function entriesIn(state: CompareState, bucket: number): number {
  return sum(
    [newSpillTotals, newScanTotals].map((totals) => state.derive(totals).get(ENTRIES)?.records[bucket] ?? 0),
  );
}

/** Sorts both sides into files, by a further part of each id's hash, and matches one pair of files at a time. */
async function matchOnDisk(
  sides: Lines[],
  { dir, groups, buckets }: { dir: string; groups: number; buckets: number },
  match: (sides: string[][]) => Promise<void>,
): Promise<void> {
  const fileOf = (side: number, group: number) => path.join(dir, `${side}-${group}`);
  for (const [side, blocks] of sides.entries()) {
    let [held, count] = [range(groups).map((): string[] => []), 0];
    const save = async () => {
      for (const [group, lines] of held.entries())
        await fs.appendFile(fileOf(side, group), [...lines, ''].join('\n'));
      [held, count] = [range(groups).map(() => []), 0];
    };
    for await (const lines of blocks) {
      for (const line of lines) held[Math.floor(hashOfLine(line) / buckets) % groups]?.push(line);
      count += lines.length;
      if (count >= HELD_LINES) await save();
    }
    await save();
  }
  const read = async (file: string) => (await fs.readFile(file, 'utf8')).split('\n').slice(0, -1);
  for (const group of range(groups))
    await match(await Promise.all(sides.map((_, side) => read(fileOf(side, group)))));
}
