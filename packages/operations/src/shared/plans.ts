import { shapingRulesSchema } from '@shardwright/documents';
import { GRAPH_PLAN_FORMAT, newAttemptId } from '@shardwright/engine';
import { endpointSchema, type InputPlan, inputPlanSchema } from '@shardwright/inputs';
import { count, OPERATION_NAMES, type OperationName, SHARDS } from '@shardwright/spec';
import { z } from 'zod';

/** The plan's format. An earlier release refuses it, where it would otherwise run the wrong tasks. */
export const PLAN_FORMAT = GRAPH_PLAN_FORMAT;

/** What every operation's plan has. A plan is written once, and holds no secret. */
export const basePlanSchema = inputPlanSchema.extend({
  formatVersion: z.literal([1, 2, 3, PLAN_FORMAT]),
  operation: z.enum(OPERATION_NAMES),
  jobId: z.string(),
  planId: z.string(),
  createdAt: z.string(),
  /** That of the sidecars, if the job needs any. */
  opensearchVersion: z.string().optional(),
  /** The live cluster that its tasks write to or read back. */
  target: endpointSchema.optional(),
  maxRejected: count,
});

/** That of an operation which turns records into documents. */
export const documentPlanSchema = basePlanSchema.extend(shapingRulesSchema.shape);

export type BasePlan = z.infer<typeof basePlanSchema>;
export type DocumentPlan = z.infer<typeof documentPlanSchema>;

export function newPlan(
  operation: OperationName,
  jobId: string,
  input: InputPlan,
  maxRejected = 0,
): BasePlan {
  return {
    formatVersion: PLAN_FORMAT,
    operation,
    jobId,
    planId: newAttemptId(),
    createdAt: new Date().toISOString(),
    maxRejected,
    ...input,
  };
}

export function shapingIdentityOf(plan: DocumentPlan): Record<string, unknown> {
  const { [SHARDS]: shards, ...settings } = plan.index.settings;
  const { steps, transform, transformTimeoutMs, pipelines, idField, routingField } = plan;
  const { templates, shardBytes, maxIndexes } = plan.open ?? {};
  const { name: index, mapping } = plan.index;
  return {
    index,
    shards,
    mapping,
    settings,
    templates,
    shardBytes,
    maxIndexes,
    steps,
    transform,
    transformTimeoutMs,
    pipelines,
    idField,
    routingField,
  };
}

export function runsCode(plan: BasePlan): boolean {
  return 'transform' in plan && plan.transform !== undefined;
}
