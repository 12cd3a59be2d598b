import { canRestore, compareVersions, invalidSpec, type Logger, ShardwrightError } from '@shardwright/base';
import type { JobRun, WorkerRegistry } from '@shardwright/fleet';
import { askPace } from '@shardwright/inputs';
import {
  checkInputAllowed,
  chooseVersion,
  commitPlan,
  type Job,
  type JobRequest,
  planJob,
  probeStore,
  readPlan,
} from '@shardwright/job';
import { type AllowList, parseSubmittedSpec } from '@shardwright/spec';
import { openStore } from '@shardwright/storage';

export interface SetUpContext {
  allowList: AllowList;
  workers: WorkerRegistry;
  opensearchVersion: string | undefined;
  logger: Logger;
  signal: AbortSignal;
}

/** Job setup. `isTakeover` skips the checks that the coordinator before us has made. */
export async function setUpRun(
  run: JobRun,
  isTakeover: boolean,
  context: SetUpContext,
): Promise<{ job: Job; warnings: string[] }> {
  const { allowList, logger, signal } = context;
  await allowList.checkWrite(run.location);
  const store = openStore(run.location, run.outputCredentials);
  const existing = await readPlan(store);
  if (existing && isTakeover) return { job: { store, plan: existing }, warnings: [] };
  if (!run.spec) {
    if (!existing || existing.load) throw invalidSpec(`${run.location} holds no job. Submit it again.`);
    await checkInputAllowed(allowList, existing, existing.files);
    await probeStore(store, logger);
    return { job: { store, plan: existing }, warnings: [] };
  }

  const spec = parseSubmittedSpec(run.spec);
  await allowList.checkSpec(spec);
  const isPinned = spec.opensearchVersion !== undefined || existing !== undefined;
  const fleet = isPinned ? [] : (await context.workers.list()).map((worker) => worker.opensearchVersion);
  if (!isPinned && fleet.length === 0 && context.opensearchVersion) fleet.push(context.opensearchVersion);
  const request: JobRequest = {
    jobId: run.jobId,
    spec,
    chooseVersion: async (target) =>
      chooseVersion({
        asked: spec.opensearchVersion,
        given: versionAmong([...new Set(fleet)].sort(compareVersions), target),
        planned: existing?.opensearchVersion,
        target,
      }),
    allowRead: (location) => allowList.checkRead(location),
  };
  const { plan, warnings } = await planJob(store, request, existing, signal);
  await probeStore(store, logger);
  if (plan.source) await askPace(store, spec);
  return { job: await commitPlan(store, plan), warnings };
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
