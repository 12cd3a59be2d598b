import { collect, itemAt, ShardwrightError, sum } from '@shardwright/base';
import {
  chunkFrom,
  LiveDocs,
  openStoredFields,
  STORED_FIELDS_HEAD_BYTES,
  type StoredFields,
} from '@shardwright/opensearch';
import type { Format, PieceToRead } from '../files/formats/format.js';
import { ByteQueue } from '../files/packing/byte-queue.js';
import type { RangeReader } from '../input-record.js';
import { blame, damaged, decoding, describeBlob } from './blobs.js';
import type { Deletes, Segment } from './snapshot-plan.js';
import { StoredDocuments } from './stored-documents.js';

/** Chunks that are not wanted are fetched all the same, if that is less than a second request would cost. */
const MOST_PASSED_BYTES = 1024 * 1024;

/**
 * A Lucene segment in a snapshot. A piece owns the chunks of stored fields that start inside it. A record's line is
 * its document's number in the segment, and the piece's count of lines is that of its live documents.
 */
export const segmentFormat: Format = {
  names: ['segment'],
  expansion: 4,
  unitOf: () => 'document',
  detect: async () => undefined,
  read: readSegment,
};

async function* readSegment({ file: { segment, location }, piece, read, progress, takeHit }: PieceToRead) {
  if (!segment)
    throw new ShardwrightError('CORRUPT', `The plan lacks the segment of ${location}. Start a new job.`);
  const extents = new Extents(segment, read);
  const [stored, live, liveInOther] = await Promise.all([
    extents.storedFields(),
    extents.liveDocs(segment.deletes),
    segment.otherDeletes && extents.liveDocs(segment.otherDeletes),
  ]);
  const documents = new StoredDocuments(segment, progress, takeHit);
  const isWanted = (document: number) => live.has(document) && !liveInOther?.has(document);
  const hasWanted = (chunk: number) => {
    for (let one = stored.documentAt(chunk), end = stored.documentAt(chunk + 1); one < end; one++)
      if (isWanted(one)) return true;
    return false;
  };
  try {
    for (const [first, last] of runsIn(stored, piece, hasWanted)) {
      const queue = new ByteQueue(read(stored.offsetAt(first), stored.offsetAt(last + 1)));
      try {
        for (let chunk = first; chunk <= last; chunk++) {
          const end = stored.offsetAt(chunk + 1);
          const packed = await queue.take(end - stored.offsetAt(chunk));
          progress.bytes = Math.min(end, piece.end) - piece.start;
          if (!hasWanted(chunk)) continue;
          yield documents.recordsIn(stored.unpackChunk(chunk, packed), stored.documentAt(chunk), isWanted);
        }
      } finally {
        await queue.close();
      }
    }
  } catch (error) {
    throw blame(extents.describe(0), error);
  }
}

/** The piece's wanted chunks, as runs that are fetched in one request each. */
function runsIn(stored: StoredFields, piece: PieceToRead['piece'], hasWanted: (chunk: number) => boolean) {
  const runs: [first: number, last: number][] = [];
  for (let chunk = chunkFrom(stored, piece.start), end = chunkFrom(stored, piece.end); chunk < end; chunk++) {
    if (!hasWanted(chunk)) continue;
    const run = runs.at(-1);
    if (run && stored.offsetAt(chunk) - stored.offsetAt(run[1] + 1) <= MOST_PASSED_BYTES) run[1] = chunk;
    else runs.push([chunk, chunk]);
  }
  return runs;
}

/** The segment's files, less its documents. */
class Extents {
  constructor(
    private readonly segment: Segment,
    private readonly read: RangeReader,
  ) {}

  describe(place: number): string {
    const { segment } = this;
    return describeBlob(segment, itemAt(segment.blobs, itemAt(segment.extents, place).blob));
  }

  async storedFields(): Promise<StoredFields> {
    const { chunkIndex, chunkMeta } = this.segment;
    const [head, index, meta] = await Promise.all([
      this.bytesOf(0, STORED_FIELDS_HEAD_BYTES),
      this.bytesOf(chunkIndex),
      chunkMeta === undefined ? undefined : this.bytesOf(chunkMeta),
    ]);
    const blobs = new Set([chunkIndex, chunkMeta ?? chunkIndex].map((place) => this.describe(place)));
    return decoding([...blobs].join(' or '), () => openStoredFields({ head, index, meta }, this.segment));
  }

  async liveDocs({ hard, soft }: Deletes): Promise<LiveDocs> {
    const live = new LiveDocs(this.segment.documents);
    const apply = async (place: number, expected: number, remove: (bytes: Buffer) => number) => {
      const bytes = await this.bytesOf(place);
      const found = await decoding(this.describe(place), () => remove(bytes));
      if (found !== expected)
        throw damaged(
          this.describe(place),
          `it deletes ${found} documents, and the commit counts ${expected}`,
        );
    };
    if (hard) await apply(hard.live, hard.count, (bytes) => live.applyHardDeletes(bytes, this.segment.id));
    if (soft) await apply(soft.set, soft.count, (bytes) => live.applySoftDeletes(bytes, soft));
    return live;
  }

  private async bytesOf(place: number, most = Number.POSITIVE_INFINITY): Promise<Buffer> {
    const { extents } = this.segment;
    const start = sum(extents.slice(0, place).map(({ length }) => length));
    return Buffer.concat(
      await collect(this.read(start, start + Math.min(most, itemAt(extents, place).length))),
    );
  }
}
