import { sum } from '@shardwright/base';
import { count } from '@shardwright/spec';
import { z } from 'zod';
import { readBlocks, type SpilledRecord } from './spill-format.js';

/** A number for each band. There may be 16,384, which is too many to give each to a schema. */
const byBand = z.custom<number[]>(
  (list) => Array.isArray(list) && list.every((value) => Number.isSafeInteger(value) && value >= 0),
  'must be a list of counts',
);

/** Describes one index's bytes in a spill. The sections of a spill lie end to end. */
export const sectionSchema = z.object({
  index: z.string(),
  records: byBand,
  bytes: byBand,
  /** Of the documents as JSON. Manifests before format 3 lack it. */
  sourceBytes: byBand.optional(),
  /** Set if documents have fields that the mapping lacks. The first with each follows the bands. */
  newFields: z.object({ bytes: count, digest: z.string().optional() }).optional(),
});

export type Section = z.infer<typeof sectionSchema>;

export interface Spill {
  /** In memory of its own, so that it can be handed to another thread. */
  bytes: Uint8Array;
  sections: Section[];
}

/** Each section of a spill, with where it starts. */
export function withStarts(sections: Section[]): (Section & { start: number })[] {
  let end = 0;
  return sections.map((section) => {
    const start = end;
    end += sum(section.bytes) + (section.newFields?.bytes ?? 0);
    return { ...section, start };
  });
}

/** Adds each number to the one in its place. */
export function addUp(totals: number[], more: readonly number[] = []): void {
  for (let band = 0; band < more.length; band++) totals[band] = (totals[band] ?? 0) + (more[band] as number);
}

/** The records of a spill that was never stored, a block at a time. */
export async function* blocksIn(
  { bytes, sections }: Spill,
  split: number,
): AsyncIterable<{ index: string; records: SpilledRecord[] }> {
  for (const section of withStarts(sections)) {
    const blocks = Buffer.from(bytes.buffer, bytes.byteOffset + section.start, sum(section.bytes));
    for await (const cursor of readBlocks([blocks], split, 'a spill in memory'))
      yield { index: section.index, records: [...cursor.records()] };
  }
}
