// The top byte of an id's hash is its lane, so all records with one id share one of 256 lanes. A band is a run of
// lanes that a spill keeps together, which lets a task fetch its share of a shard and nothing else.

export const LANES = 256;
/** With more, a spill's blocks would be too small to pack well. */
const MOST_BANDS_IN_AN_INDEX = 16_384;
/** Bands differ a little in size, and one that is over a part's size would have to be read twice. */
const SLACK = 1.05;

/** The top bits, because the low ones are alike within a shard. */
export function laneOf(idHash: number): number {
  return idHash >>> 24;
}

export function bandOf(lane: number, bands: number): number {
  return (lane * bands) >>> 8;
}

/** A band ends where the next begins. */
export function firstLaneOf(band: number, bands: number): number {
  return Math.ceil((band * LANES) / bands);
}

/** Enough that each is no larger than a part, if the shards are equal. */
export function bandsFor(indexBytes: number, shards: number, parts: { bytes: number; most: number }): number {
  const wanted = Math.ceil((indexBytes * SLACK) / shards / parts.bytes);
  return Math.max(1, Math.min(wanted, parts.most, LANES, Math.floor(MOST_BANDS_IN_AN_INDEX / shards)));
}
