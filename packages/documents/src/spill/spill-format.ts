// A spill holds records of one split. It has a section for each index, and that has the index's bands, shard after
// shard. A band is a run of blocks, with its records in input order.
//
//   block:   u8 format, u32 body length, u32 CRC-32 of the body, u32 piece, body: LZ4 of records
//   record:  u32 entry length, u32 line, u32 part, u8 lane, u8 flags, entry
//
// An entry is a bulk action line and its source line, ready to send. Integers are little-endian.
// `part` is a document's place among those made of one record. Format 1 had a hash in its place.

import { crc32 } from 'node:zlib';
import { ShardwrightError } from '@shardwright/base';
import { BACKSLASH, NEWLINE, type Position, QUOTE } from '@shardwright/inputs';
import { hashKey, type ShardLayout, shardFor } from '@shardwright/opensearch';
import { compressSync, uncompressSync } from 'lz4-napi';
import type { Document } from '../transform/document.js';

const SPILL_FORMAT = 2;
const BLOCK_HEADER_BYTES = 13;
const RECORD_HEADER_BYTES = 14;
const LIFTED_ID = 1;
const LIFTED_ROUTING = 2;
/** Its outcome depends on what the index holds, so it cannot be sent twice. */
export const CONDITIONAL = 4;
const FIRST_WRITER_BYTES = 4096;

const actionOpen = (name: string) => Buffer.from(`{"${name}":{"_id":`);
const ACTION_OPEN = {
  index: actionOpen('index'),
  create: actionOpen('create'),
  update: actionOpen('update'),
  delete: actionOpen('delete'),
};
const ACTION_ROUTING = Buffer.from(',"routing":');
const ACTION_CLOSE = Buffer.from('}}\n');
/** What stands around the id and the routing value of a plain write, and where its second and third parts begin. */
const PLAIN_PARTS = new DataView(new TextEncoder().encode('{"index":{"_id":"","routing":""}}\n').buffer);
const PLAIN_ROUTING = 17;
const PLAIN_CLOSE = 30;
/** Up to this many bytes, a loop copies faster than native code. */
const WORTH_A_CALL = 192;
/** A control character takes six bytes in JSON. */
const MOST_BYTES_PER_CHARACTER = 6;

export interface SpilledRecord {
  entry: Buffer;
  position: Position;
  flags: number;
}

/** A plain write whose parts are ranges of bytes. Its id and routing value need no escape. */
export class PlainRecord {
  source: DataView = new DataView(new ArrayBuffer(0));
  start = 0;
  end = 0;
  /** The `_id` member, which is left out. Both are at `end` if there is none. */
  cutStart = 0;
  cutEnd = 0;
  id = this.source;
  idStart = 0;
  idEnd = 0;
  /** In `source`. Empty if there is none. */
  routingStart = 0;
  routingEnd = 0;
  line = 0;
  /** Whether they came from outside the source, or were cut out of it. */
  liftedId = false;
  liftedRouting = false;
}

export class BlockWriter {
  private bytes = Buffer.allocUnsafeSlow(FIRST_WRITER_BYTES);
  private view = new DataView(this.bytes.buffer);
  private length = 0;

  /** Returns how many bytes it added. */
  add(document: Document, id: string, { line, part }: { line: number; part: number }, lane: number): number {
    const { routing, source, envelope } = document;
    const keyBytes = (id.length + (routing?.length ?? 0)) * MOST_BYTES_PER_CHARACTER;
    this.reserve(RECORD_HEADER_BYTES + 128 + keyBytes + source.length);
    const { bytes, length: header } = this;
    let at = writeJsonString(
      bytes,
      put(bytes, header + RECORD_HEADER_BYTES, ACTION_OPEN[envelope?.action ?? 'index']),
      id,
    );
    if (routing !== undefined) at = writeJsonString(bytes, put(bytes, at, ACTION_ROUTING), routing);
    if (envelope?.versioning) at += bytes.write(envelope.versioning, at);
    at = put(bytes, at, ACTION_CLOSE);
    if (envelope?.action !== 'delete') {
      bytes.set(source, at);
      at += source.length;
      bytes[at++] = NEWLINE;
    }
    putUint32(bytes, header, at - header - RECORD_HEADER_BYTES);
    putUint32(bytes, header + 4, line);
    putUint32(bytes, header + 8, part);
    bytes[header + 12] = lane;
    bytes[header + 13] =
      (document.liftedId ? LIFTED_ID : 0) |
      (document.liftedRouting ? LIFTED_ROUTING : 0) |
      ((envelope?.action ?? envelope?.versioning) ? CONDITIONAL : 0);
    this.length = at;
    return at - header;
  }

  /** Writes the same bytes as `add`. Each of the record's ranges must have three more bytes after it. */
  addPlain(record: PlainRecord, lane: number): number {
    const { source, routingStart, routingEnd } = record;
    this.reserve(
      RECORD_HEADER_BYTES +
        128 +
        record.idEnd -
        record.idStart +
        routingEnd -
        routingStart +
        record.end -
        record.start,
    );
    const { view, length: header } = this;
    let at = this.copy(PLAIN_PARTS, 0, PLAIN_ROUTING, header + RECORD_HEADER_BYTES);
    at = this.copy(record.id, record.idStart, record.idEnd, at);
    if (routingEnd > routingStart)
      at = this.copy(
        source,
        routingStart,
        routingEnd,
        this.copy(PLAIN_PARTS, PLAIN_ROUTING, PLAIN_CLOSE, at),
      );
    view.setInt32(at, PLAIN_PARTS.getInt32(PLAIN_CLOSE, true), true);
    at = this.copy(source, record.start, record.cutStart, at + 4);
    if (record.cutEnd < record.end) at = this.copy(source, record.cutEnd, record.end, at);
    view.setUint8(at++, NEWLINE);
    view.setUint32(header, at - header - RECORD_HEADER_BYTES, true);
    view.setUint32(header + 4, record.line, true);
    view.setUint32(header + 8, 0, true);
    view.setUint8(header + 12, lane);
    view.setUint8(
      header + 13,
      (record.liftedId ? LIFTED_ID : 0) | (record.liftedRouting ? LIFTED_ROUTING : 0),
    );
    this.length = at;
    return at - header;
  }

  private copy(from: DataView, start: number, end: number, to: number): number {
    const { view } = this;
    if (end - start > WORTH_A_CALL)
      this.bytes.set(new Uint8Array(from.buffer, from.byteOffset + start, end - start), to);
    else
      for (let at = start; at < end; at += 4) view.setInt32(to + at - start, from.getInt32(at, true), true);
    return to + end - start;
  }

  /** The header and body of a block of all that was added since the last, if anything was. */
  finish(piece: number): Buffer[] {
    if (this.length === 0) return [];
    const records = this.bytes.subarray(0, this.length);
    this.length = 0;
    return packBlock(records, piece);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(this.bytes.length * 2, this.length + more));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }
}

/** The header and body of a block. */
export function packBlock(records: Buffer, piece = 0, format = SPILL_FORMAT): Buffer[] {
  const body = compressSync(records);
  const header = Buffer.alloc(BLOCK_HEADER_BYTES);
  header.writeUInt8(format, 0);
  header.writeUInt32LE(body.length, 1);
  header.writeUInt32LE(crc32(body), 5);
  header.writeUInt32LE(piece, 9);
  return [header, body];
}

// For a few bytes, these loops are several times faster than a call into Node's native code.
function put(bytes: Buffer, start: number, part: Buffer): number {
  for (let at = 0; at < part.length; at++) bytes[start + at] = part[at] as number;
  return start + part.length;
}

function putUint32(bytes: Buffer, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >> 8;
  bytes[at + 2] = value >> 16;
  bytes[at + 3] = value >> 24;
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

/** A block as it is stored, with its checksum found right. */
export interface PackedBlock {
  split: number;
  bytes: Buffer;
}

export function unpack({ split, bytes }: PackedBlock): BlockCursor {
  // The asynchronous call holds on to hundreds of megabytes, and a block takes only a millisecond.
  const records = uncompressSync(bytes.subarray(BLOCK_HEADER_BYTES));
  return new BlockCursor(records, split, bytes.readUInt32LE(9), bytes.readUInt8(0));
}

export async function* unpackAll(blocks: AsyncIterable<PackedBlock>): AsyncIterable<BlockCursor> {
  for await (const block of blocks) yield unpack(block);
}

export function filterBlock(block: PackedBlock, keeps: (record: BlockCursor) => boolean): PackedBlock {
  const record = unpack(block);
  const kept: Buffer[] = [];
  while (record.next())
    if (keeps(record))
      kept.push(record.bytes.subarray(record.entryStart - RECORD_HEADER_BYTES, record.entryEnd));
  return { ...block, bytes: Buffer.concat(packBlock(Buffer.concat(kept), record.piece, record.format)) };
}

/** The records of a run of blocks, a block at a time. */
export function readBlocks(...source: Parameters<typeof cutBlocks>): AsyncIterable<BlockCursor> {
  return unpackAll(cutBlocks(...source));
}

export async function* cutBlocks(
  chunks: AsyncIterable<Buffer> | Buffer[],
  split: number,
  location: string,
): AsyncIterable<PackedBlock> {
  const damaged = () =>
    new ShardwrightError('CORRUPT', `${location} is damaged. Build again under a new job id.`);
  // Of a block that lies in more than one chunk. Only such a block is copied.
  let parts: Buffer[] = [];
  let length = 0;
  let needed = BLOCK_HEADER_BYTES;
  for await (const chunk of chunks) {
    for (let rest = chunk; rest.length > 0; ) {
      if (length === 0) needed = blockLength(rest);
      const part = rest.subarray(0, needed - length);
      rest = rest.subarray(part.length);
      parts.push(part);
      length += part.length;
      if (length < needed) continue;
      const block = parts.length === 1 ? part : Buffer.concat(parts);
      needed = blockLength(block);
      [parts, length] = length < needed ? [[block], length] : [[], 0];
      if (length > 0) continue;
      const body = block.subarray(BLOCK_HEADER_BYTES);
      const format = block.readUInt8(0);
      if (format < 1 || format > SPILL_FORMAT || crc32(body) !== block.readUInt32LE(5)) throw damaged();
      yield { split, bytes: block };
    }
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
  part = 0;
  /** From the id's hash, so records with one id share it. */
  lane = 0;
  flags = 0;

  constructor(
    readonly bytes: Buffer,
    readonly split: number,
    readonly piece: number,
    readonly format: number,
  ) {}

  /** False at the end of the block. */
  next(): boolean {
    const { bytes, entryEnd: header } = this;
    if (header === bytes.length) return false;
    this.entryStart = header + RECORD_HEADER_BYTES;
    this.entryEnd = this.entryStart + bytes.readUInt32LE(header);
    this.line = bytes.readUInt32LE(header + 4);
    this.part = this.format === 1 ? 0 : bytes.readUInt32LE(header + 8);
    this.lane = bytes.readUInt8(header + 12);
    this.flags = bytes.readUInt8(header + 13);
    return true;
  }

  /** Those after the current one. */
  *records(): Iterable<SpilledRecord> {
    while (this.next()) yield { entry: this.entry, position: this.position, flags: this.flags };
  }

  get position(): Position {
    return { split: this.split, piece: this.piece, line: this.line, part: this.part };
  }

  get entry(): Buffer {
    return this.bytes.subarray(this.entryStart, this.entryEnd);
  }
}

export function actionOf({ entry }: SpilledRecord): { _id: string; routing?: string } {
  const {
    index,
    create,
    update,
    delete: deletion,
  } = JSON.parse(entry.toString('utf8', 0, entry.indexOf(NEWLINE)));
  return index ?? create ?? update ?? deletion;
}

/** Empty for a delete. */
export function sourceOf({ entry }: Pick<SpilledRecord, 'entry'>): string {
  return entry.toString('utf8', entry.indexOf(NEWLINE) + 1, entry.length - 1);
}

/** The record without its conditions, for an index that holds only some of the records before it. */
export function asPlainWrite(record: SpilledRecord): SpilledRecord {
  if (!(record.flags & CONDITIONAL)) return record;
  const { _id, routing } = actionOf(record);
  const entry = Buffer.from(`${JSON.stringify({ index: { _id, routing } })}\n${sourceOf(record)}\n`);
  return { ...record, entry, flags: record.flags & ~CONDITIONAL };
}

/** The record as input again: its source, with the `_id` and `_routing` that were taken out. */
export function inputLineOf(record: SpilledRecord): Buffer {
  const { _id, routing = null } = actionOf(record);
  return withKeys(sourceOf(record), {
    ...(record.flags & LIFTED_ID ? { _id } : {}),
    ...(record.flags & LIFTED_ROUTING ? { _routing: routing } : {}),
  });
}

export function withKeys(source: string, keys: object): Buffer {
  const members = JSON.stringify(keys).slice(1, -1);
  const separator = members === '' || /^\s*\{\s*\}/.test(source) ? '' : ',';
  return Buffer.from(source.replace('{', () => `{${members}${separator}`));
}

export function shardOfRecord(layout: ShardLayout, record: SpilledRecord): number {
  const { _id, routing = _id } = actionOf(record);
  return shardFor(layout, hashKey(_id), hashKey(routing));
}
