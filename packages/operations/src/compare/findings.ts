import type { Attempt } from '@shardwright/engine';
import { compareBatches } from '@shardwright/inputs';
import { count } from '@shardwright/spec';
import { z } from 'zod';
import type { Entry } from './entries.js';
import { type DocumentKey, keyFrom } from './fingerprint.js';
import type { ComparePlan } from './plan.js';

export const MOST_LISTED = 100;

const differencesSchema = z.object({
  count,
  /** The first hundred. */
  documents: z.array(z.object({ index: z.string(), id: z.string(), routing: z.string().optional() })),
});

export const differencesByKind = z.object({
  missing: differencesSchema,
  extra: differencesSchema,
  different: differencesSchema,
});

/** `objects` is how many in the attempt's folder hold all of them, if the job keeps them. */
export const findingsSchema = differencesByKind.extend({ objects: count });

export const batchCountSchema = z.object({
  name: z.string(),
  /** What the target should have, and what it has. */
  expected: count,
  found: count,
});

export type DifferenceKind = keyof z.infer<typeof differencesByKind>;
export type FindingsSummary = z.infer<typeof findingsSchema>;
export type BatchCount = z.infer<typeof batchCountSchema>;

export interface Finding extends DocumentKey {
  formatVersion: 1;
  kind: DifferenceKind;
  batch: string;
  version?: string | undefined;
}

export function findingsKey(folder: string, number: number): string {
  return `${folder}/findings-${number}.jsonl`;
}

/** Counts what one attempt finds to differ, and stores all of it if the user has named a file for that. */
export class Findings {
  readonly summary: FindingsSummary = {
    missing: { count: 0, documents: [] },
    extra: { count: 0, documents: [] },
    different: { count: 0, documents: [] },
    objects: 0,
  };
  private unsaved = '';

  constructor(private readonly attempt: Attempt<ComparePlan>) {}

  add(kind: DifferenceKind, { key, batch, version }: Omit<Entry, 'fingerprint'>): void {
    const document = keyFrom(key);
    if (++this.summary[kind].count <= MOST_LISTED) this.summary[kind].documents.push(document);
    if (this.attempt.job.plan.compare.keepsFindings)
      this.unsaved += `${JSON.stringify({ formatVersion: 1, kind, ...document, batch, version } satisfies Finding)}\n`;
  }

  async save(): Promise<void> {
    const { unsaved, attempt } = this;
    this.unsaved = '';
    if (unsaved !== '')
      await attempt.job.store.write(
        findingsKey(attempt.folder, this.summary.objects++),
        Buffer.from(unsaved),
      );
  }
}

export class BatchCounts {
  private readonly byName = new Map<string, BatchCount>();

  add(name: string, side: 'expected' | 'found', count = 1): void {
    const batch = this.byName.get(name) ?? { name, expected: 0, found: 0 };
    batch[side] += count;
    this.byName.set(name, batch);
  }

  list(): BatchCount[] {
    return [...this.byName.values()].sort((a, b) => compareBatches(a.name, b.name));
  }
}
