// A segment never changes, but for its deletes. So two snapshots can differ only in the segments that one of them
// lacks, and in the deletes of those that they share. A merge moves documents to a new segment: those are read from
// both snapshots, and the load finds that they are the same.

import { canonicalJson, itemAt } from '@shardwright/base';
import { type Deletes, liveDocumentsOf, type Segment } from './snapshot-plan.js';

/** The earlier snapshot's come first, so that an id is deleted before it is written anew under another routing value. */
export function differingSegments(earlier: Segment[], later: Segment[]): Segment[] {
  const sideOf = (own: Segment[], others: Segment[]) => {
    const byKey = new Map(others.map((segment) => [keyOf(segment), segment]));
    return own.flatMap((segment) => {
      const twin = byKey.get(keyOf(segment));
      if (!twin) return segment;
      const isSame = deletesOf(twin) === deletesOf(segment) || liveDocumentsOf(twin) === twin.documents;
      return isSame ? [] : withDeletesOf(twin, segment);
    });
  };
  return [
    ...sideOf(earlier, later).map((segment) => ({ ...segment, isEarlier: true })),
    ...sideOf(later, earlier),
  ];
}

function keyOf({ folder, index, name, id }: Segment): string {
  return JSON.stringify([folder, index, name, id]);
}

/** A blob's name is never given to other content. */
function deletesOf({ deletes, extents, blobs }: Segment): string {
  const places = [deletes.hard?.live, deletes.soft?.set].map((place) => {
    const extent = place === undefined ? undefined : itemAt(extents, place);
    return extent && { ...extent, blob: itemAt(blobs, extent.blob).name };
  });
  return canonicalJson([deletes, places]);
}

function withDeletesOf(twin: Segment, segment: Segment): Segment {
  const [blobs, extents] = [[...segment.blobs], [...segment.extents]];
  const adopt = (place: number) => {
    const extent = itemAt(twin.extents, place);
    return extents.push({ ...extent, blob: blobs.push(itemAt(twin.blobs, extent.blob)) - 1 }) - 1;
  };
  const { hard, soft } = twin.deletes;
  const otherDeletes: Deletes = {
    hard: hard && { ...hard, live: adopt(hard.live) },
    soft: soft && { ...soft, set: adopt(soft.set) },
  };
  return { ...segment, blobs, extents, otherDeletes };
}
