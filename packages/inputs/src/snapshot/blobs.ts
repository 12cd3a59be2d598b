import { collect, itemAt, messageOf, range, ShardwrightError } from '@shardwright/base';
import { UnknownFormat } from '@shardwright/opensearch';
import { type ByteRange, type InputFile, readInputFile, type StoreAccess } from '@shardwright/storage';
import type { Blob, Segment } from './snapshot-plan.js';

export type ShardPlace = Pick<Segment, 'folder' | 'index' | 'shard'>;

export const READ_FROM_CLUSTER =
  'Restore the snapshot on a cluster that can open it, and give that cluster as --input';
const USE_ANOTHER = 'Use another snapshot or a sound copy of the repository, in a new job';

/** The names and sizes of the objects that hold a blob. */
export function partsOf({ name, length, partBytes }: Pick<Blob, 'name' | 'length' | 'partBytes'>) {
  if (partBytes === undefined) return [{ name, size: length }];
  return range(Math.ceil(length / partBytes)).map((part) => ({
    name: `${name}.part${part}`,
    size: Math.min(partBytes, length - part * partBytes),
  }));
}

/** It fails if a part is no longer the one that was listed. */
export async function* readBlob(
  folder: string,
  blob: Blob,
  { start, end }: ByteRange,
  { credentials, patience }: StoreAccess,
): AsyncIterable<Buffer> {
  const step = blob.partBytes ?? blob.length;
  const parts = partsOf(blob);
  for (let part = Math.floor(start / step); start < end && part * step < end; part++) {
    const { name, size } = itemAt(parts, part);
    const file = { location: `${folder}/${name}`, size, revision: itemAt(blob.revisions, part) };
    const [from, to] = [Math.max(0, start - part * step), Math.min(size, end - part * step)];
    yield* readInputFile(file, from, to, credentials, patience);
  }
}

/** A range of the segment's extents, laid end to end. */
export async function* readExtents(segment: Segment, { start, end }: ByteRange, access: StoreAccess) {
  let before = 0;
  for (const { blob, offset, length } of segment.extents) {
    const wanted = {
      start: offset + Math.max(0, start - before),
      end: offset + Math.min(length, end - before),
    };
    yield* readBlob(segment.folder, itemAt(segment.blobs, blob), wanted, access);
    before += length;
  }
}

export async function readWholeFile(
  file: InputFile,
  { credentials, patience }: StoreAccess,
): Promise<Buffer> {
  return Buffer.concat(await collect(readInputFile(file, 0, file.size, credentials, patience)));
}

export function describeBlob(
  { folder, index, shard }: ShardPlace,
  blob: Pick<Blob, 'name' | 'file'>,
): string {
  return `${folder}/${blob.name} (${blob.file} of ${index} shard ${shard})`;
}

export function damaged(what: string, reason: string): ShardwrightError {
  return new ShardwrightError('CORRUPT', `${what} is damaged: ${reason}. ${USE_ANOTHER}.`);
}

export function missing(what: string): ShardwrightError {
  return new ShardwrightError('CORRUPT', `${what} is missing. ${USE_ANOTHER}.`);
}

/** Gives a decoder's complaint the name of its file. */
export function blame(what: string, error: unknown): ShardwrightError {
  if (error instanceof ShardwrightError) return error;
  if (!(error instanceof UnknownFormat)) return damaged(what, messageOf(error));
  return new ShardwrightError(
    'INPUT_FAILED',
    `${what} cannot be read: ${error.message}. ${READ_FROM_CLUSTER}.`,
  );
}

export async function decoding<Result>(
  what: string,
  decode: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await decode();
  } catch (error) {
    throw blame(what, error);
  }
}
