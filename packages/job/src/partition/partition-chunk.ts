import { hashKey, type ShardLayout, shardFor } from '@shardwright/routing';
import { type KeyFields, positionId, readRecords } from '@shardwright/sources';
import { BlockWriter } from './spill-format.js';

export interface ChunkRequest extends KeyFields {
  /** Whole lines. */
  bytes: Uint8Array;
  layout: ShardLayout;
  idPrefix: string;
  /** Of the chunk, in its file. */
  offset: number;
  piece: number;
  /** Of the chunk, in its piece. */
  firstLine: number;
}

export interface ChunkResult {
  lines: number;
  routed: number;
  /** The blocks, end to end. */
  bytes: Uint8Array;
  blocks: { shard: number; records: number; length: number }[];
  /** `start` and `end` are places in `rejectedBytes`. */
  rejects: { line: number; reason: string; start: number; end: number }[];
  rejectedBytes: Uint8Array;
}

/** Reused for every chunk: touching fresh memory costs more than copying into it. */
const workspace = Buffer.allocUnsafeSlow(8 * 1024 * 1024);

/** Sorts a chunk's records into one block for each shard. This is all of a partition task's CPU work. */
export function partitionChunk(request: ChunkRequest): ChunkResult {
  const { layout, firstLine } = request;
  const chunk = Buffer.from(request.bytes.buffer, request.bytes.byteOffset, request.bytes.length);
  const share = Math.floor(workspace.length / layout.shards);
  const writers = new Map<number, BlockWriter>();
  const rejects: ChunkResult['rejects'] = [];
  const rejectedLines: Buffer[] = [];
  let routed = 0;

  const lines = readRecords(chunk, request, {
    record(record, line, offset) {
      const id = record.id ?? positionId(request.idPrefix, request.offset + offset);
      const idHash = hashKey(id);
      if (record.routing !== undefined) routed++;
      const shard = shardFor(layout, idHash, record.routing === undefined ? idHash : hashKey(record.routing));
      let writer = writers.get(shard);
      if (!writer) {
        writer = new BlockWriter(workspace.subarray(shard * share, (shard + 1) * share));
        writers.set(shard, writer);
      }
      // The top bits, because the low ones are alike within a shard.
      writer.add(record, id, firstLine + line, idHash >>> 24);
    },
    reject(reason, line, text) {
      const start = rejects.at(-1)?.end ?? 0;
      rejects.push({ line: firstLine + line, reason, start, end: start + text.length });
      rejectedLines.push(text);
    },
  });

  const parts: Buffer[] = [];
  const blocks = [...writers].map(([shard, writer]) => {
    const block = writer.finish(request.piece);
    parts.push(...block);
    return {
      shard,
      records: writer.records,
      length: block.reduce((length, part) => length + part.length, 0),
    };
  });
  return {
    lines,
    routed,
    bytes: Buffer.concat(parts),
    blocks,
    rejects,
    rejectedBytes: Buffer.concat(rejectedLines),
  };
}
