import { itemAt, range, sum } from '@shardwright/core';
import { idPrefixOf, MAX_RECORD_BYTES, readLineChunks } from '@shardwright/sources';
import { locationOf } from '@shardwright/store';
import type { Attempt } from '../attempt.js';
import { readPlannedFile } from '../inputs.js';
import { folderOf } from '../job-state.js';
import type { OutputOf } from '../manifests.js';
import { RejectLog } from '../rejects.js';
import type { ChunkPartitioner } from './partition-threads.js';
import { type BlockCursor, readBlocks } from './spill-format.js';

const TOO_LONG = `the line is longer than the limit of ${MAX_RECORD_BYTES / 1024 / 1024} MiB`;

function spillKey(folder: string): string {
  return `${folder}/spill`;
}

/** The partition stage: reads one split and writes its records, grouped by shard, as one spill. */
export async function partitionSplit(
  attempt: Attempt,
  split: number,
  partitioner: ChunkPartitioner,
): Promise<OutputOf<'partition'>> {
  const { job, signal } = attempt;
  const { layout, idField, routingField, files, splits } = job.plan;
  const shards = range(layout.shards).map(() => ({ records: 0, blocks: [] as Buffer[] }));
  const rejectLog = new RejectLog(attempt);
  const linesByPiece: number[] = [];
  let routed = 0;
  let bytesBefore = 0;

  for (const [piece, bounds] of itemAt(splits, split).entries()) {
    const file = itemAt(files, bounds.file);
    const constant = { layout, idField, routingField, piece, idPrefix: idPrefixOf(file, bounds.file) };
    let lines = 0;
    for await (const { offset, bytes } of readLineChunks(
      (from) => readPlannedFile(job, file, from),
      bounds,
    )) {
      signal.throwIfAborted();
      attempt.onProgress(bytesBefore + offset - bounds.start);
      if (bytes === undefined) {
        await rejectLog.add({ position: { split, piece, line: lines++ }, reason: TOO_LONG, text: undefined });
        continue;
      }
      const result = await partitioner.run({ ...constant, bytes, offset, firstLine: lines });
      for (const { line, reason, start, end } of result.rejects) {
        await rejectLog.add({
          position: { split, piece, line },
          reason,
          text: view(result.rejectedBytes, start, end),
        });
      }
      let at = 0;
      for (const { shard, records, length } of result.blocks) {
        itemAt(shards, shard).records += records;
        itemAt(shards, shard).blocks.push(view(result.bytes, at, at + length));
        at += length;
      }
      lines += result.lines;
      routed += result.routed;
    }
    linesByPiece.push(lines);
    bytesBefore += bounds.end - bounds.start;
  }

  async function* spill(): AsyncIterable<Buffer> {
    for (const { blocks } of shards) yield* blocks;
  }
  await job.store.write(spillKey(attempt.folder), spill());
  const rejects = await rejectLog.finish();
  const records = shards.map((shard) => shard.records);
  const bytes = shards.map(({ blocks }) => sum(blocks.map((block) => block.length)));
  return {
    kind: 'partition',
    lines: linesByPiece,
    read: sum(records) + rejects.count,
    routed,
    rejects,
    records,
    bytes,
  };
}

function view(bytes: Uint8Array, start: number, end: number): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start);
}

/** Whether any record goes to the shard. It knows as soon as one split has sent some. */
export async function hasRecords({ state, signal }: Attempt, shard: number): Promise<boolean> {
  for (const split of state.job.plan.splits.keys()) {
    if ((await state.whenCommitted('partition', split, signal)).records[shard]) return true;
  }
  return false;
}

/** One shard's records from every spill, in input order, as the spills are committed. */
export async function* readShardRecords(
  { state, signal }: Attempt,
  shard: number,
): AsyncIterable<BlockCursor> {
  const { store, plan } = state.job;
  for (const split of plan.splits.keys()) {
    const manifest = await state.whenCommitted('partition', split, signal);
    const start = sum(manifest.bytes.slice(0, shard));
    const end = start + itemAt(manifest.bytes, shard);
    const key = spillKey(folderOf(manifest));
    if (end > start) yield* readBlocks(store.read(key, { start, end }), split, locationOf(store, key));
  }
}
