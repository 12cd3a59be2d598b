import type { Brief, Needs, Order } from '@shardwright/engine';
import { type BasePlan, type BuildPlan, componentsNeededBy, runsCode } from '@shardwright/operations';
import type { JobRun } from './job-registry.js';

/** A worker passes up an order of a later format, as it could not read the plan either. */
export const ORDER_FORMAT = 4;

/** What every order of a job carries. The rest is in the plan. */
export interface JobTicket {
  jobId: string;
  runId: string;
  location: string;
  planId: string;
  /** Absent for a job that needs no sidecar. */
  opensearchVersion?: string | undefined;
  maxRejected: number;
  inputCredentials?: string | undefined;
  outputCredentials?: string | undefined;
  targetCredentials?: string | undefined;
  runsCode?: boolean | undefined;
  /** The plugins and modules that the sidecar must have. */
  components?: string[] | undefined;
}

export interface TaskMessage extends JobTicket {
  formatVersion: number;
  order: Order;
  /** Before format 4 there was none, and this said in its place whether reading a split takes a sidecar. */
  brief?: Brief | undefined;
  runsPipelines?: boolean | undefined;
}

export function ticketFor(
  { jobId, runId, location, outputCredentials }: JobRun,
  plan: BasePlan & Partial<BuildPlan>,
): JobTicket {
  const { planId, opensearchVersion, maxRejected, inputCredentials, target } = plan;
  return {
    ...{
      jobId,
      runId,
      location,
      planId,
      opensearchVersion,
      maxRejected,
      inputCredentials,
      outputCredentials,
    },
    targetCredentials: target?.access.credentials,
    runsCode: runsCode(plan),
    components: opensearchVersion ? componentsNeededBy(plan) : undefined,
  };
}

/** It decides only which worker takes the order. What that worker may do is checked against the plan. */
export function needsOf({ order, runsPipelines = false }: TaskMessage): Needs {
  const split = order.task.kind === 'partition' || order.task.kind === 'survey';
  return order.needs ?? { split, sidecar: !split || runsPipelines };
}
