import { invalidSpec, type JsonObject } from '@shardwright/base';
import {
  fieldHintsOf,
  type InputRequest,
  keyFieldOf,
  newAttemptId,
  PLAN_FORMAT_VERSION,
  type Plan,
  planInputs,
  withSplits,
} from '@shardwright/job';
import { type Cluster, route, undefinedOnStatus } from '@shardwright/opensearch';
import { type IndexSettings, indexDefinitionOf, loadJobFiles, parsePattern } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';

/** Spills are used at once, and not stored. */
const SPILL_BYTES = 1024 * 1024;
const MAX_INDEXES = 10_000;

export interface TargetIndex {
  name: string;
  mappings: JsonObject;
  settings: IndexSettings;
}

/** The name on the target of an index that the spec names. */
export function renamer(as = '{index}'): (index: string) => string {
  return (index) => as.replaceAll('{index}', () => index);
}

/** A wildcard for all the names that the spec's index may have there. */
export function targetWildcardOf({ index, as }: { index: string; as?: string | undefined }): string {
  return renamer(as)(
    parsePattern(index)
      .map((part) => (typeof part === 'string' ? part : '*'))
      .join(''),
  );
}

export async function readTargetIndexes(
  target: Cluster,
  expression: string,
  signal: AbortSignal | undefined,
): Promise<TargetIndex[]> {
  const reply = await target
    .request<Record<string, Omit<TargetIndex, 'name'>>>('GET', route`/${expression}`, {
      query: { flat_settings: true },
      signal,
    })
    .catch(undefinedOnStatus(404));
  return Object.entries(reply ?? {}).map(([name, index]) => ({ ...index, name }));
}

export interface DocumentRequest extends InputRequest {
  jobId: string;
  /** They guide the types of CSV cells, unless the spec has the mapping that guided the build. */
  targetIndexes: TargetIndex[];
}

/** A plan that reads and shapes documents as a build would, and puts each index's in one run, in input order. */
export async function planDocuments(
  store: Store,
  request: DocumentRequest,
  existing: Plan | undefined,
  signal: AbortSignal | undefined,
) {
  const { spec, jobId, targetIndexes } = request;
  if (spec.dryRun)
    throw invalidSpec('Only build has a dry run. Its report shows the documents that this would make.');
  const { transform, mapping } = await loadJobFiles({ transform: spec.transform, mapping: spec.mapping });
  const guides = mapping
    ? [indexDefinitionOf({ mapping })]
    : targetIndexes.map(({ mappings }) => ({ mapping: mappings, settings: {} }));
  const {
    dumped: _,
    leftOut: __,
    warnings,
    counts,
    ...inputs
  } = await planInputs(store, request, fieldHintsOf(spec, guides), existing, signal);
  const idField = keyFieldOf(
    spec.idField,
    inputs.readings.some(({ extendedJson }) => extendedJson),
  );
  const {
    routingField,
    steps,
    transformTimeoutMs,
    inputCredentials,
    maxRejected,
    maxIndexes = MAX_INDEXES,
  } = spec;
  const draft: Plan = {
    formatVersion: PLAN_FORMAT_VERSION,
    jobId,
    planId: newAttemptId(),
    createdAt: new Date().toISOString(),
    opensearchVersion: '',
    index: { name: spec.index, mapping: { dynamic: false }, settings: {} },
    open: { templates: [], maxIndexes },
    ...{
      idField,
      routingField,
      steps,
      transform,
      transformTimeoutMs,
      inputCredentials,
      maxRejected,
      ...inputs,
    },
    spillBytes: SPILL_BYTES,
    splits: [],
  };
  const plan = existing ? draft : await withSplits({ store, plan: draft }, spec.splitBytes, signal);
  return { plan, counts, warnings };
}
