import { invalidSpec, type JsonObject } from '@shardwright/base';
import { type Endpoint, endpointOf, findInput, type InputRequest } from '@shardwright/inputs';
import {
  type Cluster,
  connect,
  route,
  type TargetAccess,
  targetAccess,
  undefinedOnStatus,
} from '@shardwright/opensearch';
import {
  guidingDefinitionOf,
  type IndexSettings,
  loadJobFiles,
  type OperationName,
  parsePattern,
  renamer,
  type ValidCompareSpec,
  type ValidLoadSpec,
} from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { fieldHintsOf, keyFieldOf } from './field-hints.js';
import type { JobRequest } from './operation.js';
import { type DocumentPlan, newPlan } from './plans.js';

/** A load's and a comparison's spills hold little else, so that a large split is soon on its way. */
const STREAMED_SPILL_BYTES = 1024 * 1024;
const MAX_INDEXES = 10_000;

export interface TargetIndex {
  name: string;
  mappings: JsonObject;
  settings: IndexSettings;
  /** Set for a backing index. */
  data_stream?: string;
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

/** A wildcard for all the names that the spec's index may have there. */
function targetWildcardOf({ index, as }: { index: string; as?: string | undefined }): string {
  return renamer(as)(
    parsePattern(index)
      .map((part) => (typeof part === 'string' ? part : '*'))
      .join(''),
  );
}

/** The plan of an operation on a live target. It reads and shapes documents as a build would, and has no shards. */
export async function draftForTarget(
  target: Cluster,
  store: Store,
  {
    operation,
    jobId,
    spec,
    ...request
  }: JobRequest<ValidLoadSpec | ValidCompareSpec> &
    Pick<InputRequest, 'existing' | 'since'> & { operation: OperationName },
) {
  if (spec.dryRun)
    throw invalidSpec('Only build has a dry run. Its report shows the documents that this would make.');
  const targetIndexes = await readTargetIndexes(target, targetWildcardOf(spec), request.signal);
  const { transform, mapping } = await loadJobFiles(
    { transform: spec.transform, mapping: spec.mapping },
    request.allowRead,
  );
  // The target's mappings guide the types of CSV cells, unless the spec has the mapping that guided the build.
  const guides = mapping
    ? [guidingDefinitionOf(mapping)]
    : targetIndexes.map(({ mappings }) => ({ mapping: mappings, settings: {} }));
  const { input, warnings, counts } = await findInput({
    ...request,
    spec,
    hints: fieldHintsOf(spec, guides),
    store,
  });
  const { routingField, steps, transformTimeoutMs, maxIndexes = MAX_INDEXES } = spec;
  const plan: DocumentPlan & { target: Endpoint } = {
    ...newPlan(operation, jobId, input, spec.maxRejected),
    target: endpointOf(target, targetAccess(spec)),
    index: { name: spec.index, mapping: { dynamic: false }, settings: {} },
    open: { templates: [], maxIndexes },
    idField: keyFieldOf(
      spec.idField,
      input.readings.some(({ extendedJson }) => extendedJson),
    ),
    ...{ routingField, steps, transform, transformTimeoutMs },
    spillBytes: STREAMED_SPILL_BYTES,
  };
  return { plan, warnings, counts, targetIndexes };
}

export async function withTarget<Result>(
  spec: TargetAccess & { target: string },
  use: (target: Cluster) => Promise<Result>,
): Promise<Result> {
  const target = await connect('target', spec.target, targetAccess(spec));
  return use(target).finally(() => target.close());
}
