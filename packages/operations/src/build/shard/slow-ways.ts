import { count } from '@shardwright/spec';
import { z } from 'zod';

/** Unmapped keys and their like could make any number of these. */
const MOST_SLOW_WAYS = 100;

export const slowWaySchema = z.object({
  /**
   * `value`: the field's own mapper read the value. `document`: OpenSearch's mapper read the whole document.
   * `engine`: the document was indexed as on a live node. `shard`: so were all of the shard's.
   */
  way: z.enum(['value', 'document', 'engine', 'shard']),
  /** The field that `reason` speaks of. Without one it speaks of the document, or of the index. */
  field: z.string().optional(),
  reason: z.string(),
  /** Of values, documents or shards, as `way` has it. */
  count,
});

/** Something that the column writer did not take by its fastest way. */
export type SlowWay = z.infer<typeof slowWaySchema>;

/** Joins those with the same cause. The widest come first, and among them the most frequent. */
export function addUpSlowWays(all: SlowWay[]): SlowWay[] {
  const byCause = new Map<string, SlowWay>();
  for (const slow of all) {
    const cause = JSON.stringify([slow.way, slow.field, slow.reason]);
    byCause.set(cause, { ...slow, count: slow.count + (byCause.get(cause)?.count ?? 0) });
  }
  const width = ({ way }: SlowWay) => slowWaySchema.shape.way.options.indexOf(way);
  return [...byCause]
    .sort(
      ([oneCause, one], [cause, other]) =>
        width(other) - width(one) || other.count - one.count || (oneCause < cause ? -1 : 1),
    )
    .slice(0, MOST_SLOW_WAYS)
    .map(([, slow]) => slow);
}
