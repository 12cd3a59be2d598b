import type { IndexSettings } from '@shardwright/spec';

const MIB = 1024 * 1024;
/** The small segments of the first writes after the restore. */
const LATER_SEGMENTS = 2;
const UNITS = ['b', 'kb', 'mb', 'gb', 'tb'];

/**
 * How many segments one of a shard's parts may have, so that the joined shard has no more than Lucene's tiered merge
 * policy leaves alone. The policy allows so many segments of each size, and each size is a multiple of the last.
 */
export function segmentsForPart(settings: IndexSettings, partBytes: number, parts: number): number {
  const setting = (name: string) => settings[`index.merge.policy.${name}`];
  const perTier = Number(setting('segments_per_tier') ?? 10);
  const factor = Math.floor(Math.min(Number(setting('max_merge_at_once') ?? 10), perTier));
  const largest = bytesIn(setting('max_merged_segment')) ?? 5 * 1024 * MIB;
  let [allowed, left, size] = [0, partBytes * parts, bytesIn(setting('floor_segment')) ?? 16 * MIB];
  for (; left / size >= perTier && size < largest; size = Math.min(largest, size * Math.max(2, factor))) {
    allowed += perTier;
    left -= perTier * size;
  }
  // The last size counts only whole segments, since the other parts may be a little smaller than this one.
  allowed = Math.max(perTier, allowed + Math.floor(left / size));
  return Math.max(1, Math.floor((allowed - LATER_SEGMENTS) / parts), Math.ceil(partBytes / largest));
}

function bytesIn(value: IndexSettings[string] | undefined): number | undefined {
  const [, amount, unit = ''] = /^([\d.]+)\s*([kmgt]?)b?$/i.exec(String(value)) ?? [];
  return amount === undefined ? undefined : Number(amount) * 1024 ** UNITS.indexOf(`${unit.toLowerCase()}b`);
}
