// Reads a plan of any format as one of today's. The store keeps it as it is.

import { digestOf, isJsonObject, type JsonObject } from '@shardwright/base';
import { GRAPH_PLAN_FORMAT, JOB_RECORDS, PLAN, parseRecord, readRecord } from '@shardwright/engine';
import { PLAIN_JSONL, sliceSchema, slicesAsInput, sourcePlanSchema } from '@shardwright/inputs';
import { locationOf, type Store } from '@shardwright/storage';
import { z } from 'zod';
import { type BasePlan, basePlanSchema, newPlan, PLAN_FORMAT } from './plans.js';

/** Where an export had its plan before format 4. */
const OLD_EXPORT_PLAN = `${JOB_RECORDS}/export.json`;

const oldExportSchema = z.object({
  formatVersion: z.literal(1),
  source: sourcePlanSchema,
  slices: z.array(sliceSchema),
});

/** With the fields of its operation, which are not checked yet. */
export async function readStoredPlan(store: Store): Promise<BasePlan | undefined> {
  const plan = await readRecord(store, PLAN, basePlanSchema.loose(), {
    newest: PLAN_FORMAT,
    upgrade: upgradePlan,
  });
  if (plan) return plan;
  const old = await readRecord(store, OLD_EXPORT_PLAN, oldExportSchema, { newest: 1 });
  if (!old) return undefined;
  const { files, ...input } = slicesAsInput(old.source, old.slices);
  const splits = files.map(({ size }, file) => [{ file, start: 0, end: size }]);
  const inputPlan = {
    ...input,
    inputKind: 'cluster',
    inputCredentials: old.source.access.credentials,
    files,
    splits,
  };
  return Object.assign(newPlan('export', 'export', inputPlan), {
    planId: digestOf(old),
    hasOldMarkers: true,
  });
}

export function parsePlan<Plan>(
  store: Store,
  { planSchema }: { planSchema: z.ZodType<Plan> },
  record: BasePlan,
): Plan {
  return parseRecord(locationOf(store, PLAN), planSchema, record);
}

function upgradePlan(stored: JsonObject): JsonObject {
  if (Number(stored.formatVersion) >= GRAPH_PLAN_FORMAT || !Array.isArray(stored.files)) return stored;
  const { files, load, source } = stored;
  return {
    ...stored,
    inputKind: source ? 'cluster' : files.some((file) => file?.key) ? 'iterable' : 'files',
    // Format 1 read only plain JSONL.
    ...(stored.formatVersion === 1 && {
      readings: [PLAIN_JSONL],
      files: files.map((file) => ({ ...file, reading: 0 })),
    }),
    ...(isJsonObject(load)
      ? { operation: 'load', opensearchVersion: undefined, target: { url: load.target, access: {} } }
      : { operation: 'build' }),
  };
}
