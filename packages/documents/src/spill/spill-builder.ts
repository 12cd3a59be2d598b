import { range, sum } from '@shardwright/base';
import { hashKey, type ShardLayout, shardFor } from '@shardwright/opensearch';
import { NewFieldWatch } from '../fields/new-field-watch.js';
import type { DefinedIndex } from '../indexes.js';
import type { Document } from '../transform/document.js';
import { bandOf, laneOf } from './bands.js';
import type { Section, Spill } from './sections.js';
import { BlockWriter, type PlainRecord } from './spill-format.js';

const LEAST_OPEN_BYTES = 2 * 1024 * 1024;
const MOST_OPEN_BYTES = 32 * 1024 * 1024;
/** A smaller block packs badly. */
const WORTHWHILE_BLOCK_BYTES = 16 * 1024;

class OpenBand {
  writer: BlockWriter | undefined;
  readonly blocks: Buffer[] = [];
  records = 0;
  sourceBytes = 0;

  get bytes(): number {
    return sum(this.blocks.map(({ length }) => length));
  }
}

export interface OpenSection {
  layout: ShardLayout;
  bandsPerShard: number;
  /** Shard after shard. */
  bands: OpenBand[];
  firsts: OpenBand;
  watch: NewFieldWatch;
}

/** Sorts documents by index, shard and band, into the blocks of one spill. */
export class SpillBuilder {
  packedBytes = 0;
  private readonly sections = new Map<string, OpenSection>();
  private readonly writing = new Set<OpenBand>();
  private openBytes = 0;

  /** Throws a RecordProblem, having added nothing, for a document with too many fields. */
  add(
    index: DefinedIndex,
    document: Document,
    id: string,
    place: { piece: number; line: number; part: number },
  ): void {
    const known = this.sections.get(index.name);
    const section = known ?? {
      layout: index.layout,
      bandsPerShard: index.bands,
      bands: range(index.layout.shards * index.bands).map(() => new OpenBand()),
      firsts: new OpenBand(),
      watch: new NewFieldWatch(index),
    };
    const isFirst = section.watch.isFirst(document);
    if (!known) this.sections.set(index.name, section);
    const idHash = hashKey(id);
    const band = bandIn(section, idHash, document.routing === undefined ? idHash : hashKey(document.routing));
    const lane = laneOf(idHash);
    band.sourceBytes += document.source.length;
    this.openBytes += this.writerOf(band).add(document, id, place, lane);
    if (isFirst) this.openBytes += this.writerOf(section.firsts).add(document, id, place, lane);
    this.closeIfFull(place.piece);
  }

  /** Undefined until the index has a document in this spill. */
  sectionOf(index: string): OpenSection | undefined {
    return this.sections.get(index);
  }

  /** For a record whose key paths the section's watch knows. */
  addPlain(
    section: OpenSection,
    record: PlainRecord,
    idHash: number,
    routingHash: number,
    piece: number,
  ): void {
    const band = bandIn(section, idHash, routingHash);
    band.sourceBytes += record.end - record.start - (record.cutEnd - record.cutStart);
    this.openBytes += this.writerOf(band).addPlain(record, laneOf(idHash));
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
    for (const band of this.writing) {
      const block = band.writer?.finish(piece) ?? [];
      band.blocks.push(...block);
      this.packedBytes += sum(block.map(({ length }) => length));
      // A writer keeps its memory only while it is in use: input sorted by index would leave many full ones.
      if (block.length > 0) continue;
      band.writer = undefined;
      this.writing.delete(band);
    }
    this.openBytes = 0;
  }

  /** The blocks must be closed. */
  finish(): Spill {
    const bytes = Buffer.allocUnsafeSlow(this.packedBytes);
    let length = 0;
    const sections = [...this.sections].map(([index, { bands, firsts, watch }]): Section => {
      for (const { blocks } of [...bands, firsts])
        for (const block of blocks) length += block.copy(bytes, length);
      return {
        index,
        records: bands.map((band) => band.records),
        sourceBytes: bands.map((band) => band.sourceBytes),
        bytes: bands.map((band) => band.bytes),
        ...(firsts.records > 0 && { newFields: { bytes: firsts.bytes, digest: watch.digest() } }),
      };
    });
    return { bytes, sections };
  }

  /** Counts the record that the caller is about to add. */
  private writerOf(band: OpenBand): BlockWriter {
    band.records++;
    if (!band.writer) this.writing.add(band);
    band.writer ??= new BlockWriter();
    return band.writer;
  }
}

function bandIn(
  { layout, bands, bandsPerShard }: OpenSection,
  idHash: number,
  routingHash: number,
): OpenBand {
  return bands[
    shardFor(layout, idHash, routingHash) * bandsPerShard + bandOf(laneOf(idHash), bandsPerShard)
  ] as OpenBand;
}
