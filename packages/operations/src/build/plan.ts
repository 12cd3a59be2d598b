import type { Attempt, GraphState, TaskKind } from '@shardwright/engine';
import { count } from '@shardwright/spec';
import { z } from 'zod';
import { documentPlanSchema } from '../shared/plans.js';
import type { Tools } from '../shared/tools.js';

export const buildPlanSchema = documentPlanSchema.extend({
  opensearchVersion: z.string(),
  plugins: z.array(z.string()).optional(),
  analysisFiles: z.array(z.object({ name: z.string(), text: z.string() })).optional(),
  /** Its mappings or settings were changed from those that were given, such as Elasticsearch's. */
  isTranslated: z.boolean().optional(),
  forceMerge: count.optional(),
  /** Of a submitted job: no worker builds with a faster one. */
  writer: z.enum(['columns', 'direct', 'stock']).optional(),
});

export type BuildPlan = z.infer<typeof buildPlanSchema>;
export type BuildState = GraphState<BuildPlan>;
export type BuildAttempt = Attempt<BuildPlan>;
export type BuildKind<Args, Output extends object> = TaskKind<BuildPlan, Args, Output, Tools>;
