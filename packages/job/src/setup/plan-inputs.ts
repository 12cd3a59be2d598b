import path from 'node:path';
import { canonicalJson, invalidSpec, itemAt } from '@shardwright/base';
import {
  type Documents,
  type DumpedDefinition,
  describeSlice,
  type FieldHints,
  inspectInputs,
  PLAIN_JSONL,
  planSource,
  type SourcePlan,
  selectionOf,
  sourceIdentityOf,
} from '@shardwright/inputs';
import { connect, sourceAccess } from '@shardwright/opensearch';
import {
  type ClusterInput,
  clusterInputOf,
  flagOf,
  readOptionsSchema,
  selectionSchema,
  type ValidJobSpec,
} from '@shardwright/spec';
import { type InputFile, listInputFiles, openStore, readInputFile, type Store } from '@shardwright/storage';
import { planDocuments } from '../inputs.js';
import { SUCCESS } from '../paths.js';
import type { Plan } from '../plan.js';

export interface InputRequest {
  spec: Omit<ValidJobSpec, 'output'>;
  /** Takes the place of the spec's input. */
  documents?: Documents | undefined;
  /** Throws for a file that the job may not read. */
  allowRead?: ((location: string) => Promise<void>) | undefined;
  /** Where the output goes, if not beside the store's own folder. */
  outputDir?: string | undefined;
  /** An earlier reading of the source cluster, whose changes are all that is wanted. */
  since?: SourcePlan | 'now' | undefined;
}

export interface PlannedInputs extends Pick<Plan, 'files' | 'readings' | 'readOptions' | 'source'> {
  dumped: DumpedDefinition[];
  warnings: string[];
  /** For a cluster: warnings of the settings that stay behind, and the documents in each batch. */
  leftOut?: string[];
  counts?: Map<string, number>;
}

export async function planInputs(
  store: Store,
  request: InputRequest,
  hints: FieldHints,
  existing: Plan | undefined,
  signal: AbortSignal | undefined,
): Promise<PlannedInputs> {
  const { spec, documents, allowRead, outputDir = path.dirname(store.location) } = request;
  const cluster = documents ? undefined : clusterInputOf(spec.input);
  const readOptions = readOptionsSchema.parse(spec);
  const [stray] = Object.entries(cluster ? readOptions : selectionSchema.parse(spec)).filter(
    ([, value]) => value !== undefined,
  );
  if (stray)
    throw invalidSpec(
      `${flagOf(stray[0])} is for ${cluster ? 'files' : 'a cluster'} as input. Leave it out.`,
    );
  if (cluster) return planCluster(cluster, request, existing, signal);
  if (documents) {
    const file = await planDocuments(documents, { keepIn: existing ? undefined : store, signal });
    return { files: [file], readings: [PLAIN_JSONL], readOptions, dumped: [], warnings: [] };
  }
  const files = await listInputFiles([spec.input].flat(), outputDir, spec.inputCredentials);
  for (const { location } of files) await allowRead?.(location);
  const readerOf = (file: InputFile) => (start: number, end: number) =>
    readInputFile(file, start, end, spec.inputCredentials);
  const { exports, ...inspected } = await inspectInputs(files, {
    readerOf,
    options: readOptions,
    hints,
    signal,
  });
  await refuseUnfinishedExports(exports, spec.inputCredentials);
  return { ...inspected, readOptions };
}

async function planCluster(
  input: ClusterInput,
  { spec, since }: InputRequest,
  existing: Plan | undefined,
  signal: AbortSignal | undefined,
): Promise<PlannedInputs> {
  const access = sourceAccess(spec);
  const cluster = await connect('source', input.url, access);
  const readings = [{ format: 'elasticdump', isStream: true } as const];
  try {
    const asked = { expression: input.indexes, selection: selectionOf(spec, input) };
    // The source has moved on since the job began, and may have new indexes and fields. The job keeps to what it saw.
    if (
      existing?.source &&
      canonicalJson(sourceIdentityOf(existing.source)) ===
        canonicalJson(sourceIdentityOf({ ...asked, url: cluster.url }))
    ) {
      return {
        files: existing.files,
        readings,
        source: existing.source,
        dumped: existing.source.definitions,
        warnings: [],
      };
    }
    const { source, slices, ...found } = await planSource(cluster, {
      ...asked,
      access,
      since,
      sliceBytes: spec.splitBytes,
      signal,
    });
    const files = slices.map((slice) => ({
      location: describeSlice(source, slice),
      size: slice.bytes,
      revision: itemAt(source.indexes, slice.index).uuid,
      reading: 0,
      slice,
    }));
    return { files, readings, source, dumped: source.definitions, ...found };
  } finally {
    await cluster.close();
  }
}

/** Its files would make an index that looks whole. */
async function refuseUnfinishedExports(folders: string[], credentials: string | undefined): Promise<void> {
  for (const folder of folders) {
    if ((await openStore(folder, credentials).size(SUCCESS)) !== undefined) continue;
    throw invalidSpec(
      `The export in ${folder} is not finished: it has no ${SUCCESS}. Run the same export again.`,
    );
  }
}
