// A shuffle takes records from the tasks that read them to the tasks that need them, through the store. Each
// producer writes spills that are sorted by band, and each consumer fetches its bands from every spill.

import { sum } from '@shardwright/base';
import { addUp, type Section, sectionSchema, withStarts } from '@shardwright/documents';
import { folderOf, type Manifest, taskOf } from '@shardwright/engine';
import type { ByteRange } from '@shardwright/storage';
import { z } from 'zod';

/** What a producer's manifest has. */
export const spillsSchema = z.object({
  /** The sections of each spill. */
  spills: z.array(z.array(sectionSchema)),
  /** Absent if the spills are in the attempt's folder. */
  spillKeys: z.array(z.string()).optional(),
});

export type Spills = z.infer<typeof spillsSchema>;

export function spillKey(folder: string, number: number): string {
  return `${folder}/spill${number === 0 ? '' : `-${number}`}`;
}

/** Where a section is in the store. */
export interface SectionPlace {
  /** The number of the task that wrote it. */
  split: number;
  key: string;
  /** Of its bands. Its firsts follow. */
  section: ByteRange;
  newFields?: Section['newFields'];
}

/** Some bands of one section. */
export interface SpillRange extends SectionPlace, ByteRange {
  records: number;
}

export function sectionsOf(manifest: Manifest<Spills>): (Section & { place: SectionPlace })[] {
  const split = taskOf(manifest.task).number;
  return manifest.spills.flatMap((sections, number) => {
    const key = manifest.spillKeys?.[number] ?? spillKey(folderOf(manifest), number);
    return withStarts(sections).map(({ start, ...section }) => ({
      ...section,
      place: {
        split,
        key,
        section: { start, end: start + sum(section.bytes) },
        newFields: section.newFields,
      },
    }));
  });
}

/** What the spills hold of one index, by band. */
export interface IndexTotals {
  records: number[];
  bytes: number[];
  sourceBytes: number[];
  hasNewFields: boolean;
}

/** Adds a manifest's sections to the totals, and returns it without them: a scheduler must not keep splits times bands. */
export function absorbSpills<Output extends Spills>(
  totals: Map<string, IndexTotals>,
  manifest: Manifest<Output>,
): Manifest<Output> {
  for (const section of manifest.spills.flat()) {
    const own = totals.get(section.index) ?? { records: [], bytes: [], sourceBytes: [], hasNewFields: false };
    totals.set(section.index, own);
    for (const name of ['records', 'bytes', 'sourceBytes'] as const) addUp(own[name], section[name]);
    own.hasNewFields ||= section.newFields !== undefined;
  }
  return { ...manifest, spills: [], spillKeys: undefined };
}
