// A blob has one checksum, and many tasks may read it. So it is checked before any of them does: in ranges, side by
// side, whose checksums are then joined. No document of a damaged blob ever reaches a live cluster or an export.

import { crc32 } from 'node:zlib';
import { itemAt, mapConcurrently, sum } from '@shardwright/base';
import { CHECKSUM_BYTES, joinChecksums } from '@shardwright/opensearch';
import type { StoreAccess } from '@shardwright/storage';
import type { InputPlan } from '../input-plan.js';
import { bytesOfSplit } from '../splits.js';
import { damaged, describeBlob, readBlob } from './blobs.js';

/** Checking is that much faster than reading documents. */
const SPLITS_IN_A_CHECK = 4;
const MOST_RANGES_IN_A_CHECK = 256;
const PARALLEL_READS = 4;

/** `blob` is a place among the blobs of the plan's file. */
export interface CheckedRange {
  file: number;
  blob: number;
  start: number;
  end: number;
}

/** The ranges of each task. They cover every blob that the job reads, once. None for other kinds of input. */
export function checksOf({ files, splits }: InputPlan): CheckedRange[][] {
  const blobs = new Map<string, { file: number; blob: number; length: number }>();
  for (const [file, { segment }] of files.entries()) {
    for (const [blob, { name, length }] of segment?.blobs.entries() ?? [])
      blobs.set(`${segment?.folder}/${name}`, { file, blob, length });
  }
  const total = sum([...blobs.values()].map(({ length }) => length));
  const most = Math.ceil(
    Math.max(total / splits.length, (sum(splits.map(bytesOfSplit)) / splits.length) * SPLITS_IN_A_CHECK),
  );
  const checks: CheckedRange[][] = [];
  let room = 0;
  for (const { file, blob, length } of blobs.values()) {
    // A range is never shorter than a checksum, so the last one holds all of the blob's own.
    for (let start = 0, end = 0; start < length; start = end) {
      if (room < Math.min(most, length - start) || checks.at(-1)?.length === MOST_RANGES_IN_A_CHECK) {
        checks.push([]);
        room = most;
      }
      end = length - start < most + CHECKSUM_BYTES ? length : start + most;
      checks.at(-1)?.push({ file, blob, start, end });
      room -= end - start;
    }
  }
  return checks;
}

/** The checksum of each range. A blob that is all in one range is judged here. */
export function checksumsOf(
  plan: InputPlan,
  ranges: CheckedRange[],
  access: StoreAccess & { signal: AbortSignal; onBytes(bytes: number): void },
): Promise<number[]> {
  return mapConcurrently(ranges, { limit: PARALLEL_READS, signal: access.signal }, async (range, signal) => {
    const { folder, blob, what } = blobOf(plan, range);
    let [crc, left] = [0, coveredBy(range, blob.length)];
    const footer: Buffer[] = [];
    for await (const bytes of readBlob(folder, blob, range, access)) {
      signal.throwIfAborted();
      const covered = bytes.subarray(0, left);
      // zlib starts over when it is handed an empty buffer.
      if (covered.length > 0) crc = crc32(covered, crc);
      if (covered.length < bytes.length) footer.push(bytes.subarray(left));
      left -= covered.length;
      access.onBytes(bytes.length);
    }
    if (range.end < blob.length) return crc;
    if (Buffer.concat(footer).readBigUInt64BE().toString(36) !== blob.checksum)
      throw damaged(what, 'it does not end in the checksum that the snapshot has for it');
    if (range.start === 0) assertChecksum(plan, range, crc);
    return crc;
  });
}

/** Judges the blobs that took several ranges. Those come in their order. */
export function assertChecksums(plan: InputPlan, ranges: (CheckedRange & { checksum: number })[]): void {
  let crc = 0;
  for (const range of ranges) {
    const { length } = blobOf(plan, range).blob;
    crc = joinChecksums(range.start === 0 ? 0 : crc, range.checksum, coveredBy(range, length));
    if (range.end === length) assertChecksum(plan, range, crc);
  }
}

export function isWholeBlob(plan: InputPlan, range: CheckedRange): boolean {
  return range.start === 0 && range.end === blobOf(plan, range).blob.length;
}

function assertChecksum(plan: InputPlan, range: CheckedRange, crc: number): void {
  const { blob, what } = blobOf(plan, range);
  if (crc.toString(36) !== blob.checksum)
    throw damaged(what, `its checksum is ${crc.toString(36)}, and should be ${blob.checksum}`);
}

/** A checksum covers all of its file but itself. */
function coveredBy({ start, end }: CheckedRange, length: number): number {
  return Math.min(end, length - CHECKSUM_BYTES) - start;
}

function blobOf({ files }: InputPlan, range: CheckedRange) {
  const { segment, location } = itemAt(files, range.file);
  if (!segment) throw new Error(`${location} is no segment`);
  const blob = itemAt(segment.blobs, range.blob);
  return { folder: segment.folder, blob, what: describeBlob(segment, blob) };
}
