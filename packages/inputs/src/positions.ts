import { itemAt } from '@shardwright/base';
import type { Store } from '@shardwright/storage';
import type { Unit } from './files/formats/format.js';
import { unitOf } from './files/formats/formats.js';
import { countLinesBefore } from './files/line-chunks.js';
import { inputKindOf } from './input-kinds.js';
import type { InputPlan } from './input-plan.js';

/** Where a record is, in the terms that a task knows: it has not read the splits before its own. */
export interface Position {
  split: number;
  piece: number;
  /** Within the piece, from 0. */
  line: number;
  /** Its place among the documents that a transform made of the record. */
  part?: number | undefined;
}

export function comparePositions(a: Position, b: Position): number {
  return a.split - b.split || a.piece - b.piece || a.line - b.line || (a.part ?? 0) - (b.part ?? 0);
}

export interface FileLine {
  file: string;
  /** From 1. */
  line: number;
  unit: Unit;
  /** Set where a line means nothing to the user. */
  shard?: string | undefined;
}

export function describePlace({ file, unit, line, shard }: FileLine, id?: string): string {
  return shard && id !== undefined ? `${shard}, document ${JSON.stringify(id)}` : `${file} ${unit} ${line}`;
}

export type LineFinder = (position: Position) => Promise<FileLine>;

/** Turns positions into line numbers. `linesIn` gives a split's line counts by piece, if they are known yet. */
export function lineFinder(
  { plan, store }: { plan: InputPlan; store: Store },
  linesIn: (split: number) => Promise<number[] | undefined>,
): LineFinder {
  const { files, splits, readings } = plan;
  const kind = inputKindOf(plan);
  const known = new Map<number, number>();

  // Only the first piece of a split can start in the middle of a file.
  async function linesBeforeSplit(split: number): Promise<number> {
    let lines = 0;
    for (let at = split; ; at--) {
      const { file, start } = itemAt(itemAt(splits, at), 0);
      if (start === 0 || !kind.readStored) return lines;
      if (known.has(at)) return lines + (known.get(at) ?? 0);
      const previous = (await linesIn(at - 1))?.at(-1);
      if (previous === undefined)
        return (
          lines +
          (await countLinesBefore(
            kind.readStored(plan, itemAt(files, file), { start: 0, end: start }, store),
          ))
        );
      lines += previous;
      if (itemAt(splits, at - 1).length > 1) return lines;
    }
  }

  return async ({ split, piece, line }) => {
    const bounds = itemAt(itemAt(splits, split), piece);
    const file = itemAt(files, bounds.file);
    const unit = unitOf(itemAt(readings, file.reading));
    // Rows and documents count from the start of their file.
    const needsCounting = piece === 0 && bounds.line === undefined && unit !== 'row' && unit !== 'document';
    if (needsCounting && !known.has(split)) known.set(split, await linesBeforeSplit(split));
    const before = needsCounting ? known.get(split) : bounds.line;
    return { file: file.location, line: (before ?? 0) + line + 1, unit, shard: kind.placeOf?.(plan, file) };
  };
}
