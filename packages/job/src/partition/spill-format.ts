// A spill holds the records of one split, shard after shard, and each shard's in input order.
//
//   block:   u8 format, u32 body length, u32 CRC-32 of the body, u32 piece, body: LZ4 of records
//   record:  u32 entry length, u32 line, i32 shape, u8 lane, u8 flags, entry
//
// An entry is a bulk action line and its source line, ready to send. Integers are little-endian.

import { crc32 } from 'node:zlib';
import { ShardwrightError } from '@shardwright/core';
import { BACKSLASH, NEWLINE, QUOTE, type SourceRecord } from '@shardwright/sources';
import { compressSync, uncompressSync } from 'lz4-napi';
import type { Position } from '../inputs.js';

const SPILL_FORMAT = 1;
const BLOCK_HEADER_BYTES = 13;
const RECORD_HEADER_BYTES = 14;
const LIFTED_ID = 1;
const LIFTED_ROUTING = 2;

const ACTION_OPEN = Buffer.from('{"index":{"_id":');
const ACTION_ROUTING = Buffer.from(',"routing":');
const ACTION_CLOSE = Buffer.from('}}\n');
/** A control character takes six bytes in JSON. */
const MOST_BYTES_PER_CHARACTER = 6;

export interface SpilledRecord {
  entry: Buffer;
  position: Position;
  flags: number;
}

export class BlockWriter {
  records = 0;
  private length = 0;

  /** Starts in the given memory, and moves on if it outgrows it. */
  constructor(private bytes: Buffer) {}

  add(record: SourceRecord, id: string, line: number, lane: number): void {
    const keyBytes = (id.length + (record.routing?.length ?? 0)) * MOST_BYTES_PER_CHARACTER;
    this.reserve(RECORD_HEADER_BYTES + 64 + keyBytes + record.source.length);
    const { bytes, length: header } = this;
    let at = writeJsonString(bytes, put(bytes, header + RECORD_HEADER_BYTES, ACTION_OPEN), id);
    if (record.routing !== undefined)
      at = writeJsonString(bytes, put(bytes, at, ACTION_ROUTING), record.routing);
    at = put(bytes, at, ACTION_CLOSE);
    bytes.set(record.source, at);
    at += record.source.length;
    bytes[at++] = NEWLINE;
    bytes.writeUInt32LE(at - header - RECORD_HEADER_BYTES, header);
    bytes.writeUInt32LE(line, header + 4);
    bytes.writeInt32LE(record.shape, header + 8);
    bytes[header + 12] = lane;
    bytes[header + 13] = (record.liftedId ? LIFTED_ID : 0) | (record.liftedRouting ? LIFTED_ROUTING : 0);
    this.length = at;
    this.records++;
  }

  /** The block's header and body. */
  finish(piece: number): Buffer[] {
    const body = compressSync(this.bytes.subarray(0, this.length));
    const header = Buffer.alloc(BLOCK_HEADER_BYTES);
    header.writeUInt8(SPILL_FORMAT, 0);
    header.writeUInt32LE(body.length, 1);
    header.writeUInt32LE(crc32(body), 5);
    header.writeUInt32LE(piece, 9);
    return [header, body];
  }

  private reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.bytes.length * 2, this.length + more));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }
}

// For a few bytes, these loops are several times faster than a call into Node's native code.
function put(bytes: Buffer, start: number, part: Buffer): number {
  for (let at = 0; at < part.length; at++) bytes[start + at] = part[at] as number;
  return start + part.length;
}

function writeJsonString(bytes: Buffer, start: number, text: string): number {
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const isPlain = code >= 0x20 && code < 0x7f && code !== QUOTE && code !== BACKSLASH;
    if (!isPlain) return start + bytes.write(JSON.stringify(text), start);
    bytes[start + 1 + at] = code;
  }
  bytes[start] = QUOTE;
  bytes[start + 1 + text.length] = QUOTE;
  return start + text.length + 2;
}

/** The records of a run of blocks, a block at a time. */
export async function* readBlocks(
  chunks: AsyncIterable<Buffer>,
  split: number,
  location: string,
): AsyncIterable<BlockCursor> {
  const damaged = () =>
    new ShardwrightError('CORRUPT', `${location} is damaged. Build again under a new job id.`);
  let parts: Buffer[] = [];
  let length = 0;
  let needed = BLOCK_HEADER_BYTES;
  for await (const chunk of chunks) {
    parts.push(chunk);
    length += chunk.length;
    if (length < needed) continue;
    let held = parts.length === 1 ? chunk : Buffer.concat(parts);
    for (needed = blockLength(held); held.length >= needed; needed = blockLength(held)) {
      const body = held.subarray(BLOCK_HEADER_BYTES, needed);
      if (held.readUInt8(0) !== SPILL_FORMAT || crc32(body) !== held.readUInt32LE(5)) throw damaged();
      // The asynchronous call holds on to hundreds of megabytes, and a block takes only a millisecond.
      yield new BlockCursor(uncompressSync(body), split, held.readUInt32LE(9));
      held = held.subarray(needed);
    }
    parts = held.length > 0 ? [held] : [];
    length = held.length;
  }
  if (length > 0) throw damaged();
}

/** As much as can be told from the bytes so far. */
function blockLength(start: Buffer): number {
  return BLOCK_HEADER_BYTES + (start.length < BLOCK_HEADER_BYTES ? 0 : start.readUInt32LE(1));
}

/** Steps through the records of one block. Its fields describe the current one. */
export class BlockCursor {
  entryStart = 0;
  entryEnd = 0;
  line = 0;
  shape = 0;
  /** From the id's hash, so records with one id share it. */
  lane = 0;
  flags = 0;

  constructor(
    readonly bytes: Buffer,
    readonly split: number,
    readonly piece: number,
  ) {}

  /** False at the end of the block. */
  next(): boolean {
    const { bytes, entryEnd: header } = this;
    if (header === bytes.length) return false;
    this.entryStart = header + RECORD_HEADER_BYTES;
    this.entryEnd = this.entryStart + bytes.readUInt32LE(header);
    this.line = bytes.readUInt32LE(header + 4);
    this.shape = bytes.readInt32LE(header + 8);
    this.lane = bytes.readUInt8(header + 12);
    this.flags = bytes.readUInt8(header + 13);
    return true;
  }

  get entry(): Buffer {
    return this.bytes.subarray(this.entryStart, this.entryEnd);
  }
}

export function actionOf({ entry }: SpilledRecord): { _id: string; routing?: string } {
  return JSON.parse(entry.toString('utf8', 0, entry.indexOf(NEWLINE))).index;
}

export function sourceOf({ entry }: Pick<SpilledRecord, 'entry'>): string {
  return entry.toString('utf8', entry.indexOf(NEWLINE) + 1, entry.length - 1);
}

/** The record as input again: its source, with the `_id` and `_routing` that were taken out. */
export function inputLineOf(record: SpilledRecord): Buffer {
  const { _id, routing = null } = actionOf(record);
  const lifted = JSON.stringify({
    ...(record.flags & LIFTED_ID ? { _id } : {}),
    ...(record.flags & LIFTED_ROUTING ? { _routing: routing } : {}),
  }).slice(1, -1);
  const source = sourceOf(record);
  const separator = lifted === '' || /^\s*\{\s*\}/.test(source) ? '' : ',';
  return Buffer.from(source.replace('{', () => `{${lifted}${separator}`));
}
