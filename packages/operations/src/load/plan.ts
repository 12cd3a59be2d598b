import { invalidSpec, ShardwrightError } from '@shardwright/base';
import type { TaskKind } from '@shardwright/engine';
import { endpointSchema } from '@shardwright/inputs';
import type { Cluster } from '@shardwright/opensearch';
import { count, LOAD_ACTIONS, nameProblem } from '@shardwright/spec';
import { z } from 'zod';
import { documentPlanSchema } from '../shared/plans.js';
import { rejectSummarySchema } from '../shared/rejects/reject-log.js';
import { readTargetIndexes } from '../shared/target-plan.js';
import type { Tools } from '../shared/tools.js';

const optionalText = z.string().optional();

/** How hard one run writes. A later run of the same load may choose otherwise. */
export const loadChoicesSchema = z.object({
  createIndex: z.boolean().optional(),
  bulkBytes: count.optional(),
  bulkDocs: count.optional(),
});

/** With `parts`, the documents are sorted by id first, so that several tasks can write at once. */
export const loadPlanSchema = documentPlanSchema.extend({
  ...loadChoicesSchema.shape,
  target: endpointSchema,
  load: z.object({
    target: z.string(),
    as: optionalText,
    action: z.enum(LOAD_ACTIONS).optional(),
    versionField: optionalText,
    versionType: z.enum(['external', 'external_gte']).optional(),
    pipeline: optionalText,
    since: optionalText,
  }),
});

export type LoadPlan = z.infer<typeof loadPlanSchema>;
export type LoadChoices = z.infer<typeof loadChoicesSchema>;
export type LoadKind<Args, Output extends object> = TaskKind<LoadPlan, Args, Output, Tools>;

export const LOADED = '_LOADED';

/** What became of a task's writes. */
export const writtenSchema = z.object({
  /** By OpenSearch's word for the outcome. */
  results: z.record(z.string(), count),
  rejects: rejectSummarySchema,
  /** The target's names for the indexes. Manifests before format 3 lack them. */
  indexes: z.array(z.string()).default([]),
});

export type Written = z.infer<typeof writtenSchema>;

/** A mistyped name would otherwise make a new index, with a mapping of the cluster's guessing. */
export async function assertWritable(
  target: Cluster,
  name: string,
  { createIndex }: LoadChoices,
  signal: AbortSignal | undefined,
): Promise<void> {
  const problem = nameProblem(name, 'index');
  if (problem) throw invalidSpec(`--as ${problem}.`);
  if (createIndex || (await readTargetIndexes(target, name, signal)).length > 0) return;
  throw new ShardwrightError(
    'NOT_FOUND',
    `The target has no index ${name}. Restore or create it, name it with --as, or pass --create-index.`,
  );
}
