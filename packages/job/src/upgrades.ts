// Brings records of earlier formats up to the current one, as they are read. The store keeps them as they are.
import type { JsonObject } from '@shardwright/base';
import { PLAIN_JSONL } from '@shardwright/inputs';

/** Format 1 read only plain JSONL. */
export function upgradePlan(plan: JsonObject): JsonObject {
  if (plan.formatVersion !== 1 || !Array.isArray(plan.files)) return plan;
  return { ...plan, readings: [PLAIN_JSONL], files: plan.files.map((file) => ({ ...file, reading: 0 })) };
}

/** In format 1 a split had one spill, for the one index, and the mapping was merged after the builds. */
export function upgradeManifest(manifest: JsonObject, index: string): JsonObject {
  if (manifest.formatVersion !== 1) return manifest;
  if (manifest.kind === 'mapping') return { ...manifest, rejects: { count: 0, parts: 0 } };
  if (manifest.kind !== 'partition') return manifest;
  const { records, bytes } = manifest;
  const segment = { index, records, bytes, newFields: { bytes: 0 } };
  return { ...manifest, dropped: 0, added: 0, sourceIndexes: [], spills: [[segment]] };
}
