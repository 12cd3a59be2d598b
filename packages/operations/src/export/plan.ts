import { stringifyJson } from '@shardwright/base';
import { encodeRecord, type Job } from '@shardwright/engine';
import { EXPORTED_INDEXES, filesOfSplit, WHOLE } from '@shardwright/inputs';
import { count } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { z } from 'zod';
import { basePlanSchema } from '../shared/plans.js';

export const exportPlanSchema = basePlanSchema.extend({
  /** Set for an export that an earlier release began. */
  hasOldMarkers: z.literal(true).optional(),
  /** These two are each run's choice. The plan is for all batches, whichever a run takes. */
  batches: z.array(z.string()).optional(),
  readers: count.optional(),
});

export type ExportPlan = z.infer<typeof exportPlanSchema>;

/** Of a slice, a batch or the whole export. */
export const documentCount = z.object({ documents: count });

export interface ExportBatch {
  name: string;
  splits: number[];
}

/** In the plan's order, which for a cluster ends with the tail. A snapshot is one batch. */
export function batchesOf({ job: { plan } }: { job: { plan: ExportPlan } }): ExportBatch[] {
  const byName = new Map<string, number[]>();
  for (const split of plan.splits.keys()) {
    const name = filesOfSplit(plan, split)[0]?.slice?.batch ?? WHOLE;
    if (!byName.get(name)?.push(split)) byName.set(name, [split]);
  }
  return [...byName].map(([name, splits]) => ({ name, splits }));
}

/** Without its extension. Files are numbered within their batch. */
export function fileNameOf(place: number): string {
  return `part-${String(place).padStart(6, '0')}`;
}

/** In the form of the reply of GET /index. It also marks the folder as an export, which needs a _SUCCESS to be read. */
export function writeDefinitions({ store, plan }: Job<ExportPlan>, folder: string): Promise<void> {
  const { definitions = [] } = plan.source ?? plan.snapshot ?? {};
  const reply = Object.fromEntries(definitions.map(({ index, body }) => [index, body]));
  return store.write(folder + EXPORTED_INDEXES, Buffer.from(`${stringifyJson(reply)}\n`));
}

export function writeMarker(store: Store, key: string, documents: number): Promise<void> {
  const marker = { formatVersion: 1, documents };
  return store.write(key, encodeRecord(marker));
}
