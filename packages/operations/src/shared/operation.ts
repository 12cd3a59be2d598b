import type { GraphState, Job, Operation, OrderBook } from '@shardwright/engine';
import type { Documents, InputRequest } from '@shardwright/inputs';
import type { OperationName } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import type { z } from 'zod';
import type { BasePlan } from './plans.js';

export interface JobRequest<Spec> extends Pick<InputRequest, 'allowRead' | 'outputDir' | 'signal'> {
  jobId: string;
  spec: Spec;
  /** They take the place of the spec's input. */
  documents?: Documents | undefined;
  /** Whether workers will run it, and not this process. */
  isQueued?: boolean;
  /** For an operation with a sidecar. It is given the target's version, if the spec names a target. */
  chooseVersion?(target: string | undefined): Promise<{ version: string; warnings: string[] }>;
}

export interface Drafted<Plan> {
  plan: Plan;
  warnings: string[];
}

/** What the engine asks of an operation, and how one of its jobs is planned. */
export interface JobOperation<Plan extends BasePlan, Spec, Result> extends Operation<Plan, Result> {
  name: OperationName;
  planSchema: z.ZodType<Plan>;
  /** A plan without splits. It only reads, but for the copy of documents that were handed to the library. */
  draft(store: Store, request: JobRequest<Spec>, existing: Plan | undefined): Promise<Drafted<Plan>>;
  /** Adds to a new plan what follows from its splits. */
  withSplits?(plan: Plan, request: JobRequest<Spec>): Plan;
  /** All besides the input that decides the result. A job resumes only if none of it has changed. */
  identityOf(plan: Plan): Record<string, unknown>;
  /** What to say if it has, where the usual words would not help. */
  mismatchMessage?(store: Store): string;
  /** The plan with the fields that each run may choose anew. */
  withChoices(plan: Plan, spec: Spec): Plan;
  /** Runs once the plan is in the store, before any task. */
  prepare?(job: Job<Plan>, spec: Spec): Promise<void>;
  /** Whether it calls a live cluster, and so has a limit and a window. */
  isPaced(plan: Plan): boolean;
  /** For a job's status: one letter for each shard. */
  shardsOf?(state: GraphState<Plan>, book: OrderBook): ShardStates[];
}

export interface ShardStates {
  index: string;
  states: string;
  /** How many tasks build each shard. Absent if each has one. */
  parts?: number[] | undefined;
}

export type AnyOperation = JobOperation<BasePlan, object, object>;

export interface OperationJob<Plan extends BasePlan = BasePlan> extends Job<Plan> {
  operation: JobOperation<Plan, object, object>;
}
