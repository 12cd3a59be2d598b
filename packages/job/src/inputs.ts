import { createHash } from 'node:crypto';
import { itemAt } from '@shardwright/base';
import {
  countLinesBefore,
  type Documents,
  describeShard,
  documentsAsJsonl,
  unitOf,
} from '@shardwright/inputs';
import { readInputFile, type Store } from '@shardwright/storage';
import { attemptFolder, newAttemptId } from './paths.js';
import type { Job, PlannedFile } from './plan.js';

/**
 * An iterable can be read only once, and a retry must read it again, so it is copied into the job's folder.
 * A job that resumes has its copy, and only needs the digest to tell that the documents are the same.
 */
export async function planDocuments(
  documents: Documents,
  { keepIn, signal }: { keepIn: Store | undefined; signal: AbortSignal | undefined },
): Promise<PlannedFile> {
  const hash = createHash('sha256');
  let size = 0;
  async function* measured(): AsyncIterable<Buffer> {
    for await (const chunk of documentsAsJsonl(documents)) {
      signal?.throwIfAborted();
      hash.update(chunk);
      size += chunk.length;
      yield chunk;
    }
  }
  const key = `${attemptFolder('documents', newAttemptId())}/documents.jsonl`;
  if (keepIn) await keepIn.write(key, measured());
  else for await (const _ of measured());
  return { location: '<documents>', size, revision: hash.digest('hex'), reading: 0, key };
}

export function readPlannedFile({ store, plan }: Job, file: PlannedFile, start: number, end = file.size) {
  return file.key === undefined
    ? readInputFile(file, start, end, plan.inputCredentials)
    : store.read(file.key, { start, end });
}

/** Where a record is, in the terms that a task knows: it has not read the splits before its own. */
export interface Position {
  split: number;
  piece: number;
  /** Within the piece, from 0. */
  line: number;
  /** Among the documents that a transform made of the record. */
  part?: number | undefined;
}

export function comparePositions(a: Position, b: Position): number {
  return a.split - b.split || a.piece - b.piece || a.line - b.line || (a.part ?? 0) - (b.part ?? 0);
}

export interface FileLine {
  file: string;
  /** From 1. */
  line: number;
  unit: ReturnType<typeof unitOf>;
  /** Set for a document of a cluster, where a line means nothing to the user. */
  shard?: string | undefined;
}

export function describePlace({ file, unit, line, shard }: FileLine, id?: string): string {
  return shard && id !== undefined ? `${shard}, document ${JSON.stringify(id)}` : `${file} ${unit} ${line}`;
}

/** Turns positions into line numbers. `linesIn` gives a split's line counts by piece, if they are known yet. */
export function lineFinder(job: Job, linesIn: (split: number) => number[] | undefined) {
  const { files, splits, readings, source } = job.plan;
  const known = new Map<number, number>();

  // Only the first piece of a split can start in the middle of a file.
  async function linesBeforeSplit(split: number): Promise<number> {
    let lines = 0;
    for (let at = split; ; at--) {
      const { file, start } = itemAt(itemAt(splits, at), 0);
      if (start === 0) return lines;
      if (known.has(at)) return lines + (known.get(at) ?? 0);
      const previous = linesIn(at - 1)?.at(-1);
      if (previous === undefined) {
        return lines + (await countLinesBefore(readPlannedFile(job, itemAt(files, file), 0, start)));
      }
      lines += previous;
      if (itemAt(splits, at - 1).length > 1) return lines;
    }
  }

  return async ({ split, piece, line }: Position): Promise<FileLine> => {
    const bounds = itemAt(itemAt(splits, split), piece);
    const file = itemAt(files, bounds.file);
    const unit = unitOf(itemAt(readings, file.reading));
    // Rows count from the start of their file.
    const needsCounting = piece === 0 && bounds.line === undefined && unit !== 'row';
    if (needsCounting && !known.has(split)) known.set(split, await linesBeforeSplit(split));
    const before = needsCounting ? known.get(split) : bounds.line;
    const shard = source && file.slice && describeShard(source, file.slice);
    return { file: file.location, line: (before ?? 0) + line + 1, unit, shard };
  };
}
