import { isJsonObject, type RunOptions, silentLogger } from '@shardwright/core';
import {
  checkTarget,
  chooseVersion,
  discard,
  type JobResult,
  planJob,
  readPlan,
  runLocally,
  TEMPORARY,
} from '@shardwright/job';
import { installedHome, installedVersion, Sidecar } from '@shardwright/sidecar';
import type { Documents } from '@shardwright/sources';
import {
  type JobSpec,
  loadIndexDefinition,
  newJobId,
  parseJobSpec,
  type ValidJobSpec,
} from '@shardwright/spec';
import { jobLocation, openStore, type Store } from '@shardwright/store';

/** A job spec whose input may also be the documents themselves. */
export type BuildSpec = Omit<JobSpec, 'input'> & {
  input: JobSpec['input'] | AsyncIterable<object | string> | Iterable<object>;
};

/** Builds an index as a snapshot, in this process. Called again with the same `jobId`, it resumes. */
export async function build(spec: BuildSpec, options: RunOptions = {}): Promise<JobResult> {
  const documents = isJsonObject(spec) ? documentsIn(spec.input) : undefined;
  const valid = parseJobSpec(documents ? { ...spec, input: '<documents>' } : spec);
  const jobId = valid.jobId ?? newJobId();
  return buildInto(
    openStore(jobLocation(valid.output, jobId), valid.outputCredentials),
    { ...valid, jobId },
    documents,
    options,
  );
}

function documentsIn(input: unknown): Documents | undefined {
  if (typeof input !== 'object' || input === null) return undefined;
  if (Array.isArray(input) && input.every((item) => typeof item === 'string')) return undefined;
  return Symbol.asyncIterator in input || Symbol.iterator in input ? (input as Documents) : undefined;
}

export async function buildInto(
  store: Store,
  spec: ValidJobSpec & { jobId: string },
  documents: Documents | undefined,
  options: RunOptions,
): Promise<JobResult> {
  const { jobId, maxRejected } = spec;
  const { signal, onProgress = () => {} } = options;
  const logger = (options.logger ?? silentLogger).child({ job: jobId });
  const definition = await loadIndexDefinition(spec);
  const existing = await readPlan(store);

  let sidecar: Sidecar | undefined;
  try {
    if (spec.sidecar !== undefined) sidecar = await Sidecar.attach(spec.sidecar, signal);
    const home = installedHome(spec.opensearchHome);
    const target = await checkTarget(spec, definition, signal);
    const { version: opensearchVersion, warnings } = chooseVersion({
      asked: spec.opensearchVersion,
      given: sidecar?.version ?? (home && (await installedVersion(home))),
      planned: existing?.opensearchVersion,
      target: target?.version,
    });
    const plan = await planJob(
      store,
      { jobId, spec, definition, opensearchVersion, documents },
      existing,
      signal,
    );

    const { opensearchHome, heapMb, scratchDir } = spec;
    const startSidecar = async () => {
      sidecar ??= await Sidecar.start({
        ...options,
        logger,
        opensearchVersion,
        opensearchHome,
        heapMb,
        scratchDir,
      });
      return sidecar;
    };
    const result = await runLocally(
      { store, plan },
      { sidecar: startSidecar, maxRejected, logger, signal, onProgress },
    );
    return {
      ...result,
      warnings: [...definition.warnings, ...(target?.warnings ?? []), ...warnings, ...result.warnings],
    };
  } catch (error) {
    // With no plan, nothing will ever read the copy of the documents.
    if (documents && (await readPlan(store).catch(() => null)) === undefined)
      await discard(store, TEMPORARY, logger);
    throw error;
  } finally {
    await sidecar?.close();
  }
}
