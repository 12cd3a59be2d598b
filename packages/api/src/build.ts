import { isJsonObject, type RunOptions, silentLogger } from '@shardwright/base';
import { discard, TEMPORARY } from '@shardwright/engine';
import type { Documents } from '@shardwright/inputs';
import {
  assertSidecarServes,
  buildOperation,
  type DryRunReport,
  type JobResult,
  readStoredPlan,
} from '@shardwright/operations';
import { type JobSpec, newJobId, parseJobSpec, type ValidJobSpec } from '@shardwright/spec';
import { jobLocation, openStore, patienceOf, type Store } from '@shardwright/storage';
import { dryRun } from './dry-run.js';
import { LocalSidecar } from './local-sidecar.js';
import { runHere } from './run-here.js';

/** A job spec whose input may also be the documents themselves. */
export type BuildSpec = Omit<JobSpec, 'input'> & {
  input: JobSpec['input'] | AsyncIterable<object | string> | Iterable<object>;
};

/** Reports on a sample of the input, and writes nothing. */
export function build(spec: BuildSpec & { dryRun: true }, options?: RunOptions): Promise<DryRunReport>;
/** Builds indexes as snapshots, in this process. Called again with the same `jobId`, it resumes. */
export function build(spec: BuildSpec, options?: RunOptions): Promise<JobResult>;
export async function build(spec: BuildSpec, options: RunOptions = {}): Promise<JobResult | DryRunReport> {
  const documents = isJsonObject(spec) ? documentsIn(spec.input) : undefined;
  const valid = parseJobSpec(documents ? { ...spec, input: '<documents>' } : spec);
  if (valid.dryRun) return dryRun(valid, documents, options);
  const jobId = valid.jobId ?? newJobId();
  return buildInto(
    openStore(jobLocation(valid.output, jobId), valid.outputCredentials, patienceOf(options)),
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
  const { jobId } = spec;
  const logger = (options.logger ?? silentLogger).child({ job: jobId });
  const sidecar = new LocalSidecar(
    spec,
    { ...options, logger },
    (await readStoredPlan(store))?.opensearchVersion,
  );
  try {
    return await runHere(store, buildOperation, {
      ...options,
      jobId,
      spec,
      logger,
      request: { documents, chooseVersion: sidecar.chooseVersion },
      async startSidecar(plan) {
        const node = await sidecar.start(plan);
        assertSidecarServes(plan, node);
        return node;
      },
    });
  } catch (error) {
    // With no plan, nothing will ever read the copy of the documents.
    if (documents && (await readStoredPlan(store).catch(() => null)) === undefined)
      await discard(store, TEMPORARY, logger);
    throw error;
  } finally {
    await sidecar.close();
  }
}
