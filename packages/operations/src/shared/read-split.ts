import { itemAt, ShardwrightError } from '@shardwright/base';
import {
  type SplitHost,
  type SplitRequest,
  type SplitSummary,
  shapingRulesSchema,
  TransformStopped,
} from '@shardwright/documents';
import type { Attempt } from '@shardwright/engine';
import { describePlace, type InputAccess, idPrefixOf, inputKindOf } from '@shardwright/inputs';
import { count } from '@shardwright/spec';
import { z } from 'zod';
import type { DocumentPlan } from './plans.js';
import { linesFor } from './rejects/lines.js';
import type { RejectLog } from './rejects/reject-log.js';
import { inputAccessOf, type Tools } from './tools.js';

export type Simulate = SplitHost['simulate'];

/** How one task reads its split, and what it does with the outcome. */
export interface SplitUse extends Pick<SplitRequest, 'split' | 'sizes' | 'sampleBytes' | 'live' | 'resume'> {
  onSpill: SplitHost['save'];
  rejects: Pick<RejectLog, 'add'>;
  /** Runs the job's pipelines, if it has any. */
  simulate?: Simulate | undefined;
  /** In place of the usual one. */
  access?: InputAccess;
}

export const readCounts = z.object({
  /** By piece, blank lines included. */
  lines: z.array(count),
  /** With the documents that a transform added. */
  read: count,
  added: count,
  dropped: count,
  /** Up to two of the indexes that dump or bulk lines named. */
  sourceIndexes: z.array(z.string()),
  /** How many records had a routing value. */
  routed: count,
});

export function countsOf({
  lines,
  records,
  added,
  dropped,
  sourceIndexes,
  routed,
}: SplitSummary): z.infer<typeof readCounts> {
  return { lines, read: records + added, added, dropped, sourceIndexes, routed };
}

/** Reads and shapes the records of one split, on a thread. */
export async function readSplit(
  attempt: Attempt<DocumentPlan>,
  tools: Pick<Tools, 'partitioner' | 'clusters'>,
  { onSpill, rejects, simulate, access = inputAccessOf(attempt, tools), ...choice }: SplitUse,
): Promise<SplitSummary> {
  const { job, signal } = attempt;
  const { plan } = job;
  const pieces = itemAt(plan.splits, choice.split).map((piece) => {
    const file = itemAt(plan.files, piece.file);
    // A load adds to what is there, where a file of the same name and size may have gone before.
    const idPrefix = idPrefixOf(file, choice.live ? [file.location, file.revision] : piece.file);
    return { ...piece, file, reading: itemAt(plan.readings, file.reading), idPrefix };
  });
  const host: SplitHost = {
    read: (piece, start, end) =>
      inputKindOf(plan).read(plan, itemAt(pieces, piece).file, { start, end }, access),
    async report(bytesRead, more) {
      signal.throwIfAborted();
      attempt.onProgress(bytesRead);
      for (const reject of more) {
        // Its text must not be loaded again, as that of other rejects may be.
        const earlier = { ...reject, reason: `in the earlier snapshot, ${reject.reason}`, text: undefined };
        await rejects.add(itemAt(pieces, reject.position.piece).file.segment?.isEarlier ? earlier : reject);
      }
    },
    save: onSpill,
    simulate: simulate ?? (() => Promise.reject(new Error('nothing runs pipelines'))),
  };
  try {
    const request = { ...choice, pieces, rules: shapingRulesSchema.parse(plan) };
    return await tools.partitioner.run(request, host, { signal, timeoutMs: plan.transformTimeoutMs });
  } catch (error) {
    if (!(error instanceof TransformStopped)) throw error;
    const place = error.at && describePlace(await linesFor(attempt)({ split: choice.split, ...error.at }));
    throw new ShardwrightError(
      'TRANSFORM_FAILED',
      `${place ?? 'While it was loading'}: the transform ${error.what}.`,
    );
  }
}
