// In a migration, a record that replaces another is either a later version of it, or a different document that had
// the same id in another index or under another routing value. The second kind is a loss, and is reported.
import path from 'node:path';
import { itemAt, plural, sum } from '@shardwright/base';
import { TAIL } from '@shardwright/inputs';
import type { Position } from './inputs.js';
import type { Plan } from './plan.js';

const MOST_OVERWRITTEN_IDS = 5;

export interface Origin {
  /** The source's index and shard. Empty for a dump, which does not say. */
  shard: string;
  batch: string;
}

export interface Overwrites {
  count: number;
  /** Some of their ids. */
  ids: string[];
  /** Set if there were too many to count them all. */
  isAtLeast?: boolean | undefined;
}

/** Undefined for a record that is no hit. */
export function originOf({ files, splits, readings }: Plan, { split, piece }: Position): Origin | undefined {
  const { slice, location, reading } = itemAt(files, itemAt(itemAt(splits, split), piece).file);
  if (slice) return { shard: `${slice.index}/${slice.shard}`, batch: slice.batch };
  const isDump = itemAt(readings, reading).format === 'elasticdump';
  return isDump ? { shard: '', batch: path.basename(path.dirname(location)) } : undefined;
}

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

export function overwriteWarnings(all: Overwrites[]): string[] {
  const count = sum(all.map((some) => some.count));
  if (count === 0) return [];
  const ids = all.flatMap((some) => some.ids).slice(0, MOST_OVERWRITTEN_IDS);
  const amount = `${all.some(({ isAtLeast }) => isAtLeast) ? 'At least ' : ''}${plural(count, 'document')}`;
  return [
    `${amount} of the source ${count === 1 ? 'is' : 'are'} overwritten by others with the same id, such as ${ids.map((id) => JSON.stringify(id)).join(', ')}. Keep the indexes apart with --index '{_index}', or make the ids differ with --steps '[{"id":"{_index}-{_id}"}]', or with {_routing} in its place.`,
  ];
}
