import { count, jsonObject } from '@shardwright/spec';
import { z } from 'zod';

/** One Lucene file, as the repository keeps it. */
const blobSchema = z.object({
  name: z.string(),
  /** Its name in Lucene. */
  file: z.string(),
  length: count,
  /** Set if it is stored in several parts. */
  partBytes: count.optional(),
  /** In base 36. */
  checksum: z.string(),
  /** One for each part. */
  revisions: z.array(z.string()),
});

/** Some bytes of one of the segment's blobs. */
const extentSchema = z.object({ blob: count, offset: count, length: count });

/** `live` and `set` are places among the segment's extents. */
const deletesSchema = z.object({
  hard: z.object({ count, live: count }).optional(),
  soft: z
    .object({ count, set: count, offset: z.int(), rankBytes: count, isLittleEndian: z.boolean() })
    .optional(),
});

/**
 * All that a task needs to read any part of a segment. As a file of the plan, a segment is its extents laid end to
 * end. The first is its stored fields, and only that one counts in the file's size and is cut into pieces.
 */
export const segmentSchema = z.object({
  index: z.string(),
  shard: count,
  name: z.string(),
  id: z.string(),
  folder: z.string(),
  blobs: z.array(blobSchema),
  extents: z.array(extentSchema),
  /** Places among the extents. */
  chunkIndex: count,
  chunkMeta: count.optional(),
  /** Deleted and nested ones included. */
  documents: count,
  hasNested: z.boolean(),
  /** The numbers of the stored fields, or -1. */
  fields: z.object({ id: z.int(), uid: z.int(), routing: z.int(), source: z.int() }),
  deletes: deletesSchema,
  /** Set if two snapshots share the segment: the other's deletes. Only what is dead there is read. */
  otherDeletes: deletesSchema.optional(),
  /** It is of the snapshot that a load starts from, so its documents are what the target has. */
  isEarlier: z.boolean().optional(),
  /** An estimate. */
  jsonBytes: count,
});

const snapshotName = z.object({ name: z.string(), uuid: z.string() });

export const snapshotPlanSchema = snapshotName.extend({
  repository: z.string(),
  /** As the spec had it. */
  sourceIndex: z.string().optional(),
  since: snapshotName.optional(),
  /** By index: its mapping and settings, less what cannot carry over. */
  definitions: z.array(z.object({ index: z.string(), body: jsonObject })),
});

export type Blob = z.infer<typeof blobSchema>;
export type Extent = z.infer<typeof extentSchema>;
export type Deletes = z.infer<typeof deletesSchema>;
export type Segment = z.infer<typeof segmentSchema>;
export type SnapshotPlan = z.infer<typeof snapshotPlanSchema>;

/** Nested ones included. */
export function liveDocumentsOf({ documents, deletes }: Segment): number {
  return documents - (deletes.hard?.count ?? 0) - (deletes.soft?.count ?? 0);
}
