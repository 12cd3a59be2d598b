import { canonicalJson, itemAt, ShardwrightError } from '@shardwright/base';
import { connect, sourceAccess } from '@shardwright/opensearch';
import { type ClusterInput, clusterInputOf, selectionSchema } from '@shardwright/spec';
import type { InputAccess, InputKind } from '../input-kind.js';
import { type InputPlan, inputBytesOf, type PlannedFile } from '../input-plan.js';
import { planSource, selectionOf } from './plan-source.js';
import {
  describeShard,
  describeSlice,
  isTail,
  type Slice,
  type SourcePlan,
  sourceIdentityOf,
} from './source-plan.js';
import type { Lines } from './tie-holder.js';

/** Each of the plan's files is a slice of the cluster, which gives its hits one to a line. */
export const clusterInput: InputKind = {
  name: 'cluster',
  takes: ({ spec }) => clusterInputOf(spec.input) !== undefined,
  own: { fields: selectionSchema.keyof().options, label: 'a cluster' },
  isLive: true,

  async find({ spec, existing, since, signal }) {
    const input = clusterInputOf(spec.input) as ClusterInput;
    const access = sourceAccess(spec);
    const cluster = await connect('source', input.url, access);
    try {
      const asked = { expression: input.indexes, selection: selectionOf(spec, input) };
      const begun = existing?.source;
      // The source has moved on since the job began, and may have new indexes and fields. The job keeps to what it saw.
      if (
        begun &&
        canonicalJson(sourceIdentityOf(begun)) ===
          canonicalJson(sourceIdentityOf({ ...asked, url: cluster.url }))
      )
        return {
          files: existing.files,
          readings: existing.readings,
          source: begun,
          definitions: begun.definitions,
          warnings: [],
        };
      const { source, slices, ...found } = await planSource(cluster, {
        ...asked,
        access,
        since,
        sliceBytes: spec.splitBytes,
        signal,
      });
      return { ...slicesAsInput(source, slices), definitions: source.definitions, ...found };
    } finally {
      await cluster.close();
    }
  },

  async *read(plan, file, _, access) {
    for await (const { bytes } of readPlannedSlice(plan, file, access)) yield bytes;
  },

  checkAllowed: async (allowList, { source }) => source && allowList.checkCluster(source),
  identityOf: ({ source }) => ({ source: source && sourceIdentityOf(source) }),
  // A document that changes before its slice is read has left that slice, so only a later tail is sure to have it.
  isLate: ({ slice }) => slice !== undefined && isTail(slice),
  placeOf: ({ source }, { slice }) => source && slice && describeShard(source, slice),
  originOf: (_, { slice }) => slice && { shard: `${slice.index}/${slice.shard}`, batch: slice.batch },

  describe: (plan) => [
    {
      format: 'cluster',
      description: `${plan.source?.url}/${plan.source?.indexes.map(({ name }) => name)}`,
      files: plan.files.length,
      bytes: inputBytesOf(plan),
    },
  ],
};

export function slicesAsInput(
  source: SourcePlan,
  slices: Slice[],
): Pick<InputPlan, 'files' | 'readings' | 'source'> {
  const files = slices.map((slice) => ({
    location: describeSlice(source, slice),
    size: slice.bytes,
    revision: itemAt(source.indexes, slice.index).uuid,
    reading: 0,
    slice,
  }));
  return { source, files, readings: [{ format: 'hits', isStream: true }] };
}

export async function* readPlannedSlice(
  { source }: InputPlan,
  { slice }: PlannedFile,
  access: InputAccess,
): AsyncIterable<Lines> {
  if (!source || !slice)
    throw new ShardwrightError('CORRUPT', 'The plan lacks its source or a slice. Start a new job.');
  const cluster = await access.connect(source);
  try {
    yield* access.readSlice({ cluster, source, pacer: access.pacer, signal: access.signal }, slice);
  } finally {
    await cluster.close();
  }
}
