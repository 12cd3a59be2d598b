import { sum } from '@shardwright/base';
import type { Page } from './cursor.js';

export interface Lines {
  /** Hits, one to a line, as elasticdump writes them. */
  bytes: Buffer;
  documents: number;
}

/**
 * A shrunk index has the same sequence number on several documents of a shard. So the hits with the last number
 * of a page are held back until a later page shows that there are no more, and a new view can start after any number.
 */
export class TieHolder {
  private held: Lines[] = [];
  private heldSeqNo: number | undefined;

  /** `after` is the sequence number up to which all hits have been given. */
  constructor(public after: number) {}

  /** Returns the hits that are now sure to be complete. */
  take({ lines, count, lastTies }: Page, lastSeqNo: number, isLast: boolean): Lines[] {
    const ties = isLast ? { count: 0, start: lines.length, before: undefined } : lastTies;
    const goesOn = !isLast && ties.count === count && lastSeqNo === this.heldSeqNo;
    const complete = goesOn ? [] : this.held.splice(0);
    if (!goesOn) this.after = ties.before ?? this.heldSeqNo ?? this.after;
    complete.push({ bytes: lines.subarray(0, ties.start), documents: count - ties.count });
    // A copy, or it would keep the whole page alive.
    this.held.push({ bytes: Buffer.from(lines.subarray(ties.start)), documents: ties.count });
    this.heldSeqNo = lastSeqNo;
    return complete.filter(({ documents }) => documents > 0);
  }

  /** For a view that is lost. Returns how many hits the next must give again. */
  dropHeld(): number {
    this.heldSeqNo = undefined;
    return sum(this.held.splice(0).map(({ documents }) => documents));
  }
}
