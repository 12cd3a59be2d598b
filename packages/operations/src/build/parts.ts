// A part is the documents of a shard whose ids lie in a run of lanes. Parts share no id, so each can be built as an
// index of its own, and together they are the shard.

import { range, sum } from '@shardwright/base';
import { firstLaneOf, LANES } from '@shardwright/documents';
import type { ValidJobSpec } from '@shardwright/spec';
import type { Bands } from '../shared/shuffle/catalog.js';
import type { BuildPlan } from './plan.js';

const GIB = 1024 ** 3;
/** About four minutes of a worker with two or three cores. */
const DEFAULT_PART_BYTES = 4 * GIB;
/** Each part has at least one segment, and the default merge policy leaves a large shard alone with this many. */
const DEFAULT_MOST_PARTS = 20;
/** A write that Lucene refuses takes a sequence number each time that it is tried. */
const MOST_SEQ_NOS_PER_RECORD = 3;
const SPARE_SEQ_NOS = 100_000;

const MOST_TRANSLOG_BYTES = 8 * GIB;

export interface BandSize {
  records: number;
  /** Of JSON. */
  bytes: number;
}

export interface Part {
  lanes: [first: number, end: number];
  /** Those of its shard's bands that hold its lanes. */
  bands: Bands;
  /** Of those bands. Below 1 the part shares its one band with others, and skips their records. */
  share: number;
  /** It may use the sequence numbers from the first up to, not including, the second. Undefined for a whole shard. */
  seqNos?: [first: number, end: number] | undefined;
}

export const WHOLE_SHARD: Part = { lanes: [0, LANES], bands: [0, 1], share: 1 };

/** Undefined if no shard can be larger than a part, which lets shards start on the first spill. */
export function partLimitsFor(
  { partBytes, forceMerge }: Pick<ValidJobSpec, 'partBytes' | 'forceMerge'>,
  input: { jsonBytes: number; isExact: boolean; isOneIndex: boolean },
): BuildPlan['parts'] {
  const bytes = partBytes ?? DEFAULT_PART_BYTES;
  // A guess that is too low costs only a larger part, which matters only to a user who has set a limit.
  if (input.jsonBytes <= bytes && (input.isExact || partBytes === undefined)) return undefined;
  // Segments of different parts are never merged, so a force merge allows no more parts than segments.
  const most = Math.min(partBytes === undefined ? DEFAULT_MOST_PARTS : LANES, forceMerge ?? LANES);
  return { bytes, most, indexBytes: input.isOneIndex ? Math.ceil(input.jsonBytes) : 0 };
}

/** Cuts a shard, by the sizes of its bands, into parts of at most `bytes`, or into larger ones if there would be more than `most`. */
export function cutShard(bands: BandSize[], { bytes, most }: { bytes: number; most: number }): Part[] {
  let limit = Math.max(bytes, sum(bands.map((band) => band.bytes)) / most);
  let parts = partsWithin(bands, limit);
  for (; parts.length > most; parts = partsWithin(bands, limit)) limit *= 1.05;
  if (parts.length === 1) return parts;
  let next = 0;
  return parts.map((part) => {
    const records = sum(bands.slice(...part.bands).map((band) => band.records));
    const first = next;
    next += Math.min(records * MOST_SEQ_NOS_PER_RECORD, records + Math.ceil(records / 16) + SPARE_SEQ_NOS);
    return { ...part, seqNos: [first, next] };
  });
}

function partsWithin(bands: BandSize[], limit: number): Part[] {
  const parts: Part[] = [];
  /** The bytes of the last part, while it may take more bands. */
  let open: number | undefined;
  for (const [band, { bytes, records }] of bands.entries()) {
    const [first, end] = [firstLaneOf(band, bands.length), firstLaneOf(band + 1, bands.length)];
    const last = parts.at(-1);
    if (last && open !== undefined && open + bytes <= limit) {
      [last.lanes[1], last.bands[1]] = [end, band + 1];
      open += bytes;
      continue;
    }
    const count = Math.max(1, Math.min(end - first, records, Math.ceil(bytes / limit)));
    const edgeOf = (place: number) => first + Math.floor(((end - first) * place) / count);
    for (const place of range(count)) {
      const lanes: Part['lanes'] = [edgeOf(place), edgeOf(place + 1)];
      parts.push({ lanes, bands: [band, band + 1], share: (lanes[1] - lanes[0]) / (end - first) });
    }
    open = count === 1 ? bytes : undefined;
  }
  return parts;
}

/** The scratch disk for building a part: its segments, their snapshot and its translog, each as large as its JSON. */
export function scratchBytesFor(jsonBytes: number): number {
  return 2 * jsonBytes + Math.min(jsonBytes, MOST_TRANSLOG_BYTES);
}
