import { withoutPasswords } from '@shardwright/base';
import type { Access, Cluster } from '@shardwright/opensearch';
import { jsonObject, selectionSchema } from '@shardwright/spec';
import { z } from 'zod';

const optionalText = z.string().optional();

const sourceIndexSchema = z.object({
  name: z.string(),
  uuid: z.string(),
  /** A restore gives an index a new one. Empty if it has none, and absent from plans that did not note it. */
  historyUuid: optionalText,
  /** Its hits lack their vectors unless the search asks for them. */
  hidesVectors: z.boolean().optional(),
  /** That of the alias through which it is read. */
  filter: jsonObject.optional(),
  /** The average of a sample of hits. */
  hitBytes: z.number(),
  maxPageSize: z.int(),
  hasSearchPipeline: z.boolean(),
  /** Its replicas may lag behind a refresh. */
  needsPrimaries: z.boolean(),
  /** For each shard that is read: every write up to this sequence number could be searched when the plan was made. */
  checkpoints: z.array(z.object({ shard: z.int(), seqNo: z.number(), history: optionalText })),
});

/**
 * The documents of one shard whose sequence numbers lie in a range. Those numbers are the same on every copy and
 * rise with each write, so a slice can be taken up again anywhere, and none depends on a cursor staying alive.
 */
export const sliceSchema = z.object({
  /** Its place among the source's indexes. */
  index: z.int(),
  shard: z.int(),
  after: z.number(),
  /** Undefined for a tail: what was written since the plan was made. Tails are read after all other slices. */
  upTo: z.number().optional(),
  batch: z.string(),
  /** An estimate. */
  bytes: z.number(),
});

/** How to reach a cluster. */
export const endpointSchema = z.object({
  /** Neither of these holds a secret. */
  url: z.string(),
  access: z.object({
    ca: optionalText,
    cert: optionalText,
    key: optionalText,
    proxy: optionalText,
    awsRegion: optionalText,
    credentials: optionalText,
  }),
});

export type Endpoint = z.infer<typeof endpointSchema>;

export function endpointOf({ url }: Cluster, { header: _, proxy, ...access }: Access): Endpoint {
  return { url, access: { ...access, proxy: proxy && withoutPasswords(proxy) } };
}

export const sourcePlanSchema = endpointSchema.extend({
  /** As the input named them. */
  expression: z.string(),
  selection: selectionSchema.extend({ query: jsonObject.optional() }),
  indexes: z.array(sourceIndexSchema),
  /** By index: its mapping and settings, less what cannot carry over. */
  definitions: z.array(z.object({ index: z.string(), body: jsonObject })),
});

export type SourcePlan = z.infer<typeof sourcePlanSchema>;
export type SourceIndex = z.infer<typeof sourceIndexSchema>;
export type Slice = z.infer<typeof sliceSchema>;

export function isTail({ upTo }: Slice): boolean {
  return upTo === undefined;
}

export function describeShard({ url, indexes }: SourcePlan, { index, shard }: Slice): string {
  return `${url}/${indexes[index]?.name} shard ${shard}`;
}

export function describeSlice(source: SourcePlan, slice: Slice): string {
  return `${describeShard(source, slice)} after seq_no ${slice.after}`;
}

/** What a job that resumes must ask for again. */
export function sourceIdentityOf({
  url,
  expression,
  selection,
}: Pick<SourcePlan, 'url' | 'expression' | 'selection'>) {
  return { url, expression, ...selection };
}
