import { ShardwrightError } from '@shardwright/base';
import { type Job, kindIn, type Task } from '@shardwright/engine';
import { filesOfSplit, inputKindOf } from '@shardwright/inputs';
import type { AllowList } from '@shardwright/spec';
import { type BasePlan, runsCode } from './plans.js';

/** Throws unless the operator lets jobs do all that a stored plan does. */
export async function checkPlanAllowed(
  allowList: AllowList,
  plan: BasePlan & { report?: string | undefined; deletes?: string | undefined },
): Promise<void> {
  await inputKindOf(plan).checkAllowed(allowList, plan, plan.files);
  if (plan.target) await allowList.checkCluster(plan.target);
  for (const file of [plan.report, plan.deletes]) if (file !== undefined) await allowList.checkWrite(file);
}

/** The same for one task, on a worker with rules of its own. */
export async function checkTaskAllowed(
  { allowList, allowCode }: { allowList: AllowList; allowCode: boolean },
  job: Job<BasePlan>,
  task: Task,
): Promise<void> {
  const { plan } = job;
  const needs = kindIn(job, task).needs(plan);
  if (needs.split && runsCode(plan) && !allowCode)
    throw new ShardwrightError(
      'NOT_ALLOWED',
      'Jobs may not run code on this worker. The operator can allow it with --allow-code.',
    );
  if (needs.split || needs.source)
    await inputKindOf(plan).checkAllowed(allowList, plan, needs.split ? filesOfSplit(plan, task.number) : []);
  if (needs.target && plan.target) await allowList.checkCluster(plan.target);
}
