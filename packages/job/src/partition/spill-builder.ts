import { itemAt, range, sum } from '@shardwright/base';
import type { Document } from '@shardwright/documents';
import { hashKey, type ShardLayout, shardFor } from '@shardwright/opensearch';
import type { DefinedIndex } from '../indexes.js';
import type { Segment } from '../manifests.js';
import { NewFieldWatch } from '../mapping/new-field-watch.js';
import { BlockWriter, type PlainRecord } from './spill-format.js';

const LEAST_OPEN_BYTES = 2 * 1024 * 1024;
const MOST_OPEN_BYTES = 32 * 1024 * 1024;
/** A smaller block packs badly. */
const WORTHWHILE_BLOCK_BYTES = 16 * 1024;

export interface Spill {
  /** In memory of its own, so that it can be handed to another thread. */
  bytes: Uint8Array;
  segments: Segment[];
}

class Run {
  writer: BlockWriter | undefined;
  readonly blocks: Buffer[] = [];
  records = 0;

  get bytes(): number {
    return sum(this.blocks.map(({ length }) => length));
  }
}

export interface OpenSegment {
  layout: ShardLayout;
  shards: Run[];
  firsts: Run;
  watch: NewFieldWatch;
}

/** The top bits, because the low ones are alike within a shard. */
function laneOf(idHash: number): number {
  return idHash >>> 24;
}

/** Sorts documents by index and shard, into the blocks of one spill. */
export class SpillBuilder {
  packedBytes = 0;
  private readonly segments = new Map<string, OpenSegment>();
  private readonly writing = new Set<Run>();
  private openBytes = 0;

  /** Throws a RecordProblem, having added nothing, for a document with too many fields. */
  add(
    index: DefinedIndex,
    document: Document,
    id: string,
    place: { piece: number; line: number; part: number },
  ): void {
    const known = this.segments.get(index.name);
    const segment = known ?? {
      layout: index.layout,
      shards: range(index.layout.shards).map(() => new Run()),
      firsts: new Run(),
      watch: new NewFieldWatch(index),
    };
    const isFirst = segment.watch.isFirst(document);
    if (!known) this.segments.set(index.name, segment);
    const idHash = hashKey(id);
    const shard = shardFor(
      index.layout,
      idHash,
      document.routing === undefined ? idHash : hashKey(document.routing),
    );
    const lane = laneOf(idHash);
    this.openBytes += this.writerOf(itemAt(segment.shards, shard)).add(document, id, place, lane);
    if (isFirst) this.openBytes += this.writerOf(segment.firsts).add(document, id, place, lane);
    this.closeIfFull(place.piece);
  }

  /** Undefined until the index has a document in this spill. */
  segmentOf(index: string): OpenSegment | undefined {
    return this.segments.get(index);
  }

  /** For a record whose key paths the segment's watch knows. */
  addPlain(
    segment: OpenSegment,
    record: PlainRecord,
    idHash: number,
    routingHash: number,
    piece: number,
  ): void {
    const run = segment.shards[shardFor(segment.layout, idHash, routingHash)] as Run;
    this.openBytes += this.writerOf(run).addPlain(record, laneOf(idHash));
    if (this.openBytes >= LEAST_OPEN_BYTES) this.closeIfFull(piece);
  }

  private closeIfFull(piece: number): void {
    const enough = Math.min(
      MOST_OPEN_BYTES,
      Math.max(LEAST_OPEN_BYTES, this.writing.size * WORTHWHILE_BLOCK_BYTES),
    );
    if (this.openBytes >= enough) this.closeBlocks(piece);
  }

  /** A block holds the records of one piece, so this is also called at the end of each. */
  closeBlocks(piece: number): void {
    for (const run of this.writing) {
      const block = run.writer?.finish(piece) ?? [];
      run.blocks.push(...block);
      this.packedBytes += sum(block.map(({ length }) => length));
      // A writer keeps its memory only while it is in use: input sorted by index would leave many full ones.
      if (block.length > 0) continue;
      run.writer = undefined;
      this.writing.delete(run);
    }
    this.openBytes = 0;
  }

  /** The blocks must be closed. */
  finish(): Spill {
    const bytes = Buffer.allocUnsafeSlow(this.packedBytes);
    let length = 0;
    const segments = [...this.segments].map(([index, { shards, firsts, watch }]): Segment => {
      for (const { blocks } of [...shards, firsts])
        for (const block of blocks) length += block.copy(bytes, length);
      return {
        index,
        records: shards.map((run) => run.records),
        bytes: shards.map((run) => run.bytes),
        ...(firsts.records > 0 && { newFields: { bytes: firsts.bytes, digest: watch.digest() } }),
      };
    });
    return { bytes, segments };
  }

  /** Counts the record that the caller is about to add. */
  private writerOf(run: Run): BlockWriter {
    run.records++;
    if (!run.writer) this.writing.add(run);
    run.writer ??= new BlockWriter();
    return run.writer;
  }
}
