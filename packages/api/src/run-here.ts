import os from 'node:os';
import { hasCode, type RunOptions, silentLogger } from '@shardwright/base';
import { PartitionThreads, type ShapingRules } from '@shardwright/documents';
import {
  abandonJob,
  commitJob,
  JobState,
  probeStore,
  runInProcess,
  type TaskKind,
} from '@shardwright/engine';
import { inputBytesOf, jsonBytesOf } from '@shardwright/inputs';
import { type Sidecar, sweepSidecar, ThreadBudget } from '@shardwright/opensearch';
import {
  type BasePlan,
  BUILDS,
  beginJob,
  clustersOf,
  type JobOperation,
  type JobRequest,
  planJob,
  realClock,
  runsCode,
  scratchPrefixOf,
  workWith,
} from '@shardwright/operations';
import type { Store } from '@shardwright/storage';

/** Each takes scratch disk for its translog, its segments and their snapshot. */
const MOST_PARTS_AT_ONCE = 4;
const LIGHT_TASKS_AT_ONCE = 2;

export interface LocalRun<Plan, Spec> extends RunOptions {
  jobId: string;
  spec: Spec;
  request?: Pick<JobRequest<Spec>, 'documents' | 'outputDir' | 'chooseVersion'>;
  /** For an operation that builds. It is not called for a job that is finished. */
  startSidecar?(plan: Plan): Promise<Sidecar>;
  /** How many splits are read at once, where that does not follow from the cores. */
  readers?: number;
}

type LocalSpec = Parameters<typeof clustersOf>[0] & { scratchDir?: string | undefined };

/** Plans a job, or finds its plan, and runs what is left of it in this process. */
export async function runHere<
  Plan extends BasePlan,
  Spec extends LocalSpec,
  Result extends { warnings: string[] },
>(store: Store, operation: JobOperation<Plan, Spec, Result>, run: LocalRun<Plan, Spec>): Promise<Result> {
  const { jobId, spec, signal, logger = silentLogger } = run;
  const { plan, warnings } = await planJob(store, operation, { ...run.request, jobId, spec, signal });
  const isFinished = (await operation.readResult(store)) !== undefined;
  const result = (await (isFinished
    ? commitJob(new JobState({ store, plan, operation }), { logger, signal })
    : runTasks(store, operation, plan, run))) as Result;
  return { ...result, warnings: [...new Set([...warnings, ...result.warnings])] };
}

async function runTasks<Plan extends BasePlan, Spec extends LocalSpec>(
  store: Store,
  operation: JobOperation<Plan, Spec, object>,
  plan: Plan,
  run: LocalRun<Plan, Spec>,
): Promise<unknown> {
  const { spec, signal, logger = silentLogger, onProgress = () => {} } = run;
  const cores = os.availableParallelism();
  const partitioner = run.startSidecar
    ? new PartitionThreads(...readingOf(plan, cores))
    : new PartitionThreads(0);
  if (run.startSidecar && !runsCode(plan)) partitioner.warmUp();
  try {
    await probeStore(store, logger);
    const sidecar = await run.startSidecar?.(plan);
    const state = new JobState(await beginJob(store, operation, plan, spec));
    const work = workWith({
      sidecar: () => sidecar as Sidecar,
      threads: new ThreadBudget(cores),
      partitioner,
      clusters: clustersOf(spec, logger),
      scratchDir: spec.scratchDir,
      clock: realClock,
    });
    const slotsFor = (kind: TaskKind) => {
      const needs = kind.needs(plan);
      // One split more than there are threads, to read while they work.
      if (needs.split) return run.readers ?? partitioner.size + (runsCode(plan) ? 0 : 1);
      // At least two, so that one is indexing while the other flushes and uploads.
      if (needs.sidecar) return Math.min(MOST_PARTS_AT_ONCE, Math.max(2, cores >> 1));
      return run.readers ?? LIGHT_TASKS_AT_ONCE;
    };
    await runInProcess(state, {
      work,
      slotsFor,
      mayRetry: () => !sidecar?.isDead,
      signal,
      logger,
      onProgress,
    }).catch(async (error) => {
      // Another process may have finished the same job, and removed our files.
      if (await operation.readResult(store).catch(() => undefined)) return;
      // A plan that OpenSearch refuses can never run, and should not use up the job id.
      if (sidecar && hasCode(error, 'INVALID_SPEC') && state.countCommitted(BUILDS) === 0)
        await abandonJob(store, logger);
      throw error;
    });
    if (sidecar) onProgress({ stage: 'committing' });
    const result = await commitJob(state, { logger, signal });
    if (sidecar) await sweepSidecar(sidecar, scratchPrefixOf({ store }));
    return result;
  } finally {
    await partitioner.close();
  }
}

/** The cost of a build's input in bytes of plain JSONL, and the threads that it takes to outrun the sidecar. */
function readingOf(plan: BasePlan & Partial<ShapingRules>, cores: number): [cost: number, threads: number] {
  const bytes = inputBytesOf(plan);
  // With parts, the sidecar waits for the last split.
  const isPlain = plan.layout && !plan.steps && !plan.parts && jsonBytesOf(plan) === bytes;
  return isPlain ? [bytes, Math.ceil(cores / 4)] : [bytes * 8, cores];
}
