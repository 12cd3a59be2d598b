import { z } from 'zod';

/** The content of a shard's snap-<uuid>.dat. */
export const shardListingSchema = z.object({
  files: z.array(
    z.object({
      name: z.string(),
      physical_name: z.string(),
      length: z.number(),
      checksum: z.string(),
      // Without a chunk size it is the largest long.
      part_size: z.union([z.number(), z.bigint()]).transform(Number).optional(),
      meta_hash: z.instanceof(Buffer).optional(),
    }),
  ),
});

export type ShardFile = z.infer<typeof shardListingSchema>['files'][number];
