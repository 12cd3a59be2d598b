import { canRestore, compareVersions, invalidSpec, type Logger, ShardwrightError } from '@shardwright/base';
import { probeStore } from '@shardwright/engine';
import type { JobRun, WorkerRegistry } from '@shardwright/fleet';
import {
  beginJob,
  checkPlanAllowed,
  chooseVersion,
  type OperationJob,
  openJob,
  operationNamed,
  planJob,
} from '@shardwright/operations';
import { type AllowList, operationOf, parseSubmittedSpec } from '@shardwright/spec';
import { openStore, type Patience } from '@shardwright/storage';

export interface SetUpContext {
  allowList: AllowList;
  workers: WorkerRegistry;
  opensearchVersion: string | undefined;
  logger: Logger;
  signal: AbortSignal;
  patience: Patience;
}

/** Job setup. `isTakeover` skips the checks that the coordinator before us has made. */
export async function setUpRun(
  run: JobRun,
  isTakeover: boolean,
  context: SetUpContext,
): Promise<{ job: OperationJob; warnings: string[] }> {
  const { allowList, logger, signal } = context;
  await allowList.checkWrite(run.location);
  const store = openStore(run.location, run.outputCredentials, context.patience);
  const spec = run.spec && parseSubmittedSpec(run.spec);
  const existing = await openJob(store);
  const withLimit = (job: OperationJob) => ({
    ...job,
    plan: { ...job.plan, maxRejected: run.maxRejected ?? job.plan.maxRejected },
  });
  if (existing && isTakeover) {
    const plan = spec ? existing.operation.withChoices(existing.plan, spec) : existing.plan;
    return { job: withLimit({ ...existing, plan }), warnings: [] };
  }
  if (!spec) {
    if (!existing) throw invalidSpec(`${run.location} holds no job. Submit it again.`);
    await checkPlanAllowed(allowList, existing.plan);
    await probeStore(store, logger);
    return { job: withLimit(existing), warnings: [] };
  }

  await allowList.checkSpec(spec);
  const operation = operationNamed(operationOf(spec));
  const asked = 'opensearchVersion' in spec ? spec.opensearchVersion : undefined;
  const { plan, warnings } = await planJob(store, operation, {
    jobId: run.jobId,
    spec,
    isQueued: true,
    signal,
    allowRead: (location) => allowList.checkRead(location),
    async chooseVersion(target) {
      const planned = existing?.plan.opensearchVersion;
      const given = (asked ?? planned) ? undefined : versionAmong(await fleetVersions(context), target);
      return chooseVersion({ asked, given, planned, target });
    },
  });
  await probeStore(store, logger);
  return { job: withLimit(await beginJob(store, operation, plan, spec)), warnings };
}

async function fleetVersions({ workers, opensearchVersion }: SetUpContext): Promise<string[]> {
  const live = (await workers.list()).map((worker) => worker.opensearchVersion);
  return live.length === 0 && opensearchVersion
    ? [opensearchVersion]
    : [...new Set(live)].sort(compareVersions);
}

/** The version to build with, of those that the live workers run. With no workers the default applies. */
function versionAmong(versions: string[], target: string | undefined): string | undefined {
  const running = `The workers run OpenSearch ${versions.join(' and ')}`;
  if (target === undefined) {
    if (versions.length > 1)
      throw invalidSpec(`${running}. Choose one with --opensearch-version or --target.`);
    return versions[0];
  }
  const newest = versions.findLast((version) => canRestore(target, version));
  if (newest || versions.length === 0) return newest;
  const message = `${running}, and the target's ${target} cannot restore that. Start workers with a version that it can.`;
  throw new ShardwrightError('TARGET_INCOMPATIBLE', message);
}
