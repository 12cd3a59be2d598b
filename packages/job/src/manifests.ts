import { z } from 'zod';
import { slowWaySchema } from './build/slow-ways.js';
import type { Job } from './plan.js';
import { count, formatVersion, jsonObject, readRecord } from './stored-record.js';
import { upgradeManifest } from './upgrades.js';

const blob = z.object({ name: z.string(), size: count });
const position = z.object({ split: count, piece: count, line: count, part: count.optional() });

const rejects = z.object({
  count,
  /** How many objects in the attempt's folder hold them. */
  parts: count,
  first: z.object({ position, reason: z.string(), id: z.string().optional() }).optional(),
});

const attempt = {
  formatVersion,
  planId: z.string(),
  task: z.string(),
  attempt: z.string(),
  elapsedMs: count,
};

const checkManifest = z.object({ ...attempt, kind: z.literal('check') });

const surveyManifest = z.object({
  ...attempt,
  kind: z.literal('survey'),
  /** Each with its bytes of JSON. */
  indexes: z.array(z.tuple([z.string(), count])),
});

const segment = z.object({
  index: z.string(),
  /** By shard, in the order of their bytes in the spill. */
  records: z.array(count),
  bytes: z.array(count),
  /** Set if documents have fields that the mapping lacks. The first with each follows the shards. */
  newFields: z.object({ bytes: count, digest: z.string().optional() }).optional(),
});

const templateManifest = z.object({
  ...attempt,
  kind: z.literal('template'),
  /** The sidecar's modules and plugins. */
  components: z.array(z.string()),
  mapping: jsonObject,
  blobs: z.array(blob),
});

const partitionManifest = z.object({
  ...attempt,
  kind: z.literal('partition'),
  /** By piece, blank lines included. */
  lines: z.array(count),
  /** With the documents that a transform added. */
  read: count,
  added: count,
  dropped: count,
  /** Up to two of the indexes that dump or bulk lines named. */
  sourceIndexes: z.array(z.string()),
  /** How many records had a routing value. */
  routed: count,
  rejects,
  spills: z.array(z.array(segment)),
  /** For a load: how many writes had each outcome. */
  results: z.record(z.string(), count).optional(),
});

const buildManifest = z.object({
  ...attempt,
  kind: z.literal('build'),
  /** Absent if no record came to the shard, or before there was a choice. */
  writer: z.enum(['direct', 'stock']).optional(),
  /** Set if the direct writer only took what the column writer left. A worker of an earlier release can still read this. */
  fromColumns: z.literal(true).optional(),
  slowWays: z.array(slowWaySchema).optional(),
  /** How the columns differed from OpenSearch's own result, if the shard was built again for that. */
  mismatch: z.string().optional(),
  indexed: count,
  superseded: count,
  /** Those of them that were different documents of the source. */
  overwrites: z.object({ count, ids: z.array(z.string()), isAtLeast: z.boolean().optional() }).optional(),
  rejects,
  /** Present if the shard added fields to the agreed one. */
  mapping: jsonObject.optional(),
  /** None if no record came to the shard. */
  blobs: z.array(blob),
  samples: z.array(z.object({ id: z.string(), routing: z.string().optional(), sourceDigest: z.string() })),
});

const mappingManifest = z.object({
  ...attempt,
  kind: z.literal('mapping'),
  mapping: jsonObject,
  rejects,
  /** None if the template's own mapping stands. */
  blobs: z.array(blob),
});

const manifestSchema = z.discriminatedUnion('kind', [
  checkManifest,
  surveyManifest,
  templateManifest,
  partitionManifest,
  buildManifest,
  mappingManifest,
]);

/** What the winning attempt of a task did, and where its files are. */
export type Manifest = z.infer<typeof manifestSchema>;
export type TaskKind = Manifest['kind'];
export type ManifestOf<Kind extends TaskKind> = Extract<Manifest, { kind: Kind }>;
/** What a stage returns: its manifest, less what every attempt records. */
export type OutputOf<Kind extends TaskKind> = Kind extends TaskKind
  ? Omit<ManifestOf<Kind>, keyof typeof attempt>
  : never;

export type StoredBlob = z.infer<typeof blob>;
export type RejectSummary = z.infer<typeof rejects>;
export type Sample = ManifestOf<'build'>['samples'][number];
export type Segment = z.infer<typeof segment>;

export function readManifest({ store, plan }: Job, key: string): Promise<Manifest | undefined> {
  return readRecord(store, key, manifestSchema, {
    upgrade: (record) => upgradeManifest(record, plan.index.name),
  });
}
