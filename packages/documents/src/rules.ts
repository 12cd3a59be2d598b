import type { Position } from '@shardwright/inputs';
import { count, indexSettings, jsonObject, stepSchema } from '@shardwright/spec';
import { z } from 'zod';

const definition = { mapping: jsonObject, settings: indexSettings };

/** The part of a job's plan that says what becomes of each record. */
export const shapingRulesSchema = z.object({
  /** With `open`, the name may be a pattern, and the rest is laid over the index templates. */
  index: z.object({ name: z.string(), ...definition }),
  /** Set if the job has one index, whose shards are known before the input is read. Otherwise `open` is. */
  layout: z.object({ shards: count, routingShards: count, partitionSize: count }).optional(),
  open: z
    .object({
      templates: z.array(
        z.object({
          name: z.string(),
          patterns: z.array(z.string()),
          priority: z.number(),
          kind: z.enum(['composable', 'legacy', 'data stream']),
          ...definition,
        }),
      ),
      maxIndexes: count,
      /** Set if a survey is to size the shards. */
      shardBytes: count.optional(),
    })
    .optional(),
  /** Set if each index is to be the first backing index of a data stream, which then has its name. */
  dataStream: z.literal(true).optional(),
  /** Set if a shard may be too large for one task. `indexBytes` is the size that an index is expected to have. */
  parts: z.object({ bytes: count, most: count, indexBytes: count }).optional(),
  steps: z.array(stepSchema).optional(),
  transform: z.object({ code: z.string() }).optional(),
  transformTimeoutMs: count.optional(),
  pipelines: z
    .object({ requested: z.string().optional(), definitions: z.record(z.string(), jsonObject) })
    .optional(),
  idField: z.string().optional(),
  routingField: z.string().optional(),
  /** A split whose blocks come to more than this gives several spills. */
  spillBytes: count.optional(),
});

export type ShapingRules = z.infer<typeof shapingRulesSchema>;

/** A record that cannot be indexed. */
export interface Reject {
  position: Position;
  reason: string;
  /** If it is known. */
  id?: string | undefined;
  /** Undefined for a record too long to hold. */
  text: Uint8Array | undefined;
}
