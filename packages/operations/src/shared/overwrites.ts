// In a migration, a record that replaces another is either a later version of it, or a different document that had
// the same id in another index or under another routing value. The second kind is a loss, and is reported.
import { plural, sum } from '@shardwright/base';
import { type Origin, TAIL } from '@shardwright/inputs';
import { count } from '@shardwright/spec';
import { z } from 'zod';

const MOST_OVERWRITTEN_IDS = 5;

export const overwritesSchema = z.object({
  count,
  /** Some of their ids. */
  ids: z.array(z.string()),
  /** Set if there were too many to count them all. */
  isAtLeast: z.boolean().optional(),
});

export type Overwrites = z.infer<typeof overwritesSchema>;

/** Of records with one id, in input order. A document comes again only in the tail, or in a second batch. */
export function isAnotherDocument(later: Origin, earlier: Origin[]): boolean {
  const isSame = ({ shard, batch }: Origin) =>
    shard === later.shard && (later.batch === TAIL || batch !== later.batch);
  return earlier.length > 0 && !earlier.some(isSame);
}

export function noteOverwrite(overwrites: Overwrites, id: string): void {
  const { ids } = overwrites;
  overwrites.count++;
  if (ids.length < MOST_OVERWRITTEN_IDS && !ids.includes(id)) ids.push(id);
}

export function overwriteWarnings(all: Overwrites[], canKeepApart = true): string[] {
  const count = sum(all.map((some) => some.count));
  if (count === 0) return [];
  const ids = all.flatMap((some) => some.ids).slice(0, MOST_OVERWRITTEN_IDS);
  const amount = `${all.some(({ isAtLeast }) => isAtLeast) ? 'At least ' : ''}${plural(count, 'document')}`;
  const remedy = canKeepApart ? "Keep the indexes apart with --index '{_index}', or make" : 'Make';
  return [
    `${amount} of the source ${count === 1 ? 'is' : 'are'} overwritten by others with the same id, such as ${ids.map((id) => JSON.stringify(id)).join(', ')}. ${remedy} the ids differ with --steps '[{"id":"{_index}-{_id}"}]', or with {_routing} in its place.`,
  ];
}
