import { invalidSpec, type RunOptions } from '@shardwright/base';
import { changePace } from '@shardwright/inputs';
import {
  type CompareResult,
  compareWith,
  type ExportResult,
  exportInto,
  type LoadResult,
  loadWith,
} from '@shardwright/migrate';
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
  parseWith,
} from '@shardwright/spec';
import { jobLocation, openStore } from '@shardwright/storage';
import { inTemporaryFolder } from './temporary-folder.js';

/** Copies a cluster's documents, mapping and settings into files that `build` reads. Called again, it resumes. */
export async function exportCluster(spec: ExportSpec, options: RunOptions = {}): Promise<ExportResult> {
  const valid = parseWith(exportSpecSchema, spec);
  return exportInto(openStore(valid.output, valid.outputCredentials), valid, options);
}

/** Writes documents into a live index. Called again with the same `output` and `loadId`, it resumes. */
export async function load(spec: LoadSpec, options: RunOptions = {}): Promise<LoadResult> {
  const valid = parseWith(loadSpecSchema, spec);
  const named = { ...valid, loadId: valid.loadId ?? newLoadId() };
  if (valid.output !== undefined)
    return loadWith(
      openStore(jobLocation(valid.output, named.loadId), valid.outputCredentials),
      named,
      options,
    );
  if (valid.maxRejected > 0 || valid.loadId !== undefined)
    throw invalidSpec('--max-rejected and --load-id need --output, a folder to keep the load in.');
  return inTemporaryFolder(valid.scratchDir, (dir) =>
    loadWith(openStore(jobLocation(dir, named.loadId)), named, options),
  );
}

/** Compares what a spec makes of its input with a live index. Differences are reported, not thrown. */
export async function compare(spec: CompareSpec, options: RunOptions = {}): Promise<CompareResult> {
  const valid = parseWith(compareSpecSchema, spec);
  return inTemporaryFolder(valid.scratchDir, (dir) => compareWith(dir, valid, options));
}

/** Changes the limit or the window of a job, export or load, which follows within seconds. Returns them all. */
export async function throttle(
  folder: string,
  { outputCredentials, ...changes }: Pace & { outputCredentials?: string | undefined } = {},
): Promise<Pace> {
  const pace = await changePace(
    openStore(folder, outputCredentials),
    parseWith(paceSchema.strict(), changes),
  );
  if (!pace)
    throw invalidSpec(`${folder} is not the folder of a job, export or load that works on a live cluster.`);
  return pace;
}
