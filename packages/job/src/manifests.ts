import { z } from 'zod';
import { count, formatVersion, jsonObject } from './stored-record.js';

const blob = z.object({ name: z.string(), size: count });
const position = z.object({ split: count, piece: count, line: count });

const rejects = z.object({
  count,
  /** How many objects in the attempt's folder hold them. */
  parts: count,
  first: z.object({ position, reason: z.string() }).optional(),
});

const attempt = {
  formatVersion,
  planId: z.string(),
  task: z.string(),
  attempt: z.string(),
  elapsedMs: count,
};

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
  read: count,
  /** How many records had a routing value. */
  routed: count,
  rejects,
  /** By shard, in the order of their bytes in the spill. */
  records: z.array(count),
  bytes: z.array(count),
});

const buildManifest = z.object({
  ...attempt,
  kind: z.literal('build'),
  indexed: count,
  superseded: count,
  rejects,
  /** Present if the shard added fields to it. */
  mapping: jsonObject.optional(),
  /** None if no record came to the shard. */
  blobs: z.array(blob),
  samples: z.array(z.object({ id: z.string(), routing: z.string().optional(), sourceDigest: z.string() })),
});

const mappingManifest = z.object({
  ...attempt,
  kind: z.literal('mapping'),
  mapping: jsonObject,
  blobs: z.array(blob),
});

export const manifestSchema = z.discriminatedUnion('kind', [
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
