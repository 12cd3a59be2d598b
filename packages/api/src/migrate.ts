import { invalidSpec, type RunOptions } from '@shardwright/base';
import { changePace } from '@shardwright/inputs';
import {
  type CompareResult,
  compareOperation,
  type ExportResult,
  exportOperation,
  type LoadResult,
  loadOperation,
} from '@shardwright/operations';
import {
  type CompareSpec,
  compareSpecSchema,
  type ExportSpec,
  exportSpecSchema,
  type LoadSpec,
  loadSpecSchema,
  newLoadId,
  type Pace,
  paceSchema,
  parseSpecOf,
  parseWith,
} from '@shardwright/spec';
import { inTemporaryFolder, jobLocation, openStore, patienceOf } from '@shardwright/storage';
import { runHere } from './run-here.js';

const DEFAULT_READERS = 4;

/** Copies a cluster's documents, mapping and settings into files that `build` reads. Called again, it resumes. */
export async function exportCluster(spec: ExportSpec, options: RunOptions = {}): Promise<ExportResult> {
  const valid = parseSpecOf('export', exportSpecSchema, spec);
  const run = { ...options, jobId: 'export', spec: valid, readers: valid.readers ?? DEFAULT_READERS };
  return runHere(openStore(valid.output, valid.outputCredentials, patienceOf(options)), exportOperation, run);
}

/** Writes documents into a live index. Called again with the same `output` and `loadId`, it resumes. */
export async function load(spec: LoadSpec, options: RunOptions = {}): Promise<LoadResult> {
  const valid = parseSpecOf('load', loadSpecSchema, spec);
  const { output, loadId = newLoadId() } = valid;
  const run = { ...options, jobId: loadId, spec: valid, logger: options.logger?.child({ load: loadId }) };
  const loadIn = (folder: string) =>
    runHere(
      openStore(jobLocation(folder, loadId), valid.outputCredentials, patienceOf(options)),
      loadOperation,
      run,
    );
  if (output !== undefined) return loadIn(output);
  if (valid.maxRejected > 0 || valid.loadId !== undefined)
    throw invalidSpec('--max-rejected and --load-id need --output, a folder to keep the load in.');
  return { ...(await inTemporaryFolder(valid.scratchDir, loadIn)), location: undefined };
}

/** Compares what a spec makes of its input with a live index. Differences are reported, not thrown. */
export async function compare(spec: CompareSpec, options: RunOptions = {}): Promise<CompareResult> {
  const valid = parseSpecOf('compare', compareSpecSchema, spec);
  return inTemporaryFolder(valid.scratchDir, (dir) => {
    const request = { outputDir: valid.output === undefined ? dir : openStore(valid.output).location };
    // Fingerprints are taken on this thread, so a second reader would only add to the load on the clusters.
    return runHere(openStore(dir, undefined, patienceOf(options)), compareOperation, {
      ...options,
      jobId: 'compare',
      spec: valid,
      request,
      readers: 1,
    });
  });
}

/** Changes the limit or the window of a job, which follows within seconds. Returns them all. */
export async function throttle(
  folder: string,
  { outputCredentials, ...changes }: Pace & { outputCredentials?: string | undefined } = {},
): Promise<Pace> {
  const pace = await changePace(
    openStore(folder, outputCredentials),
    parseWith(paceSchema.strict(), changes),
  );
  if (!pace) throw invalidSpec(`${folder} is not the folder of a job that works on a live cluster.`);
  return pace;
}
