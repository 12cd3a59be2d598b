import type { FileHandle } from 'node:fs/promises';
import { digestOf } from '@shardwright/base';
import { openScratchFile, type Store, scratchFailure } from '@shardwright/storage';
import { addUp, type Section, type Spill, withStarts } from './sections.js';

const CHUNK_BYTES = 1024 * 1024;
/** For all the spills that are read side by side. */
const READ_AHEAD_BYTES = 16 * 1024 * 1024;
const LEAST_READ_BYTES = 16 * 1024;

/** Where one small spill's share of a section is in the scratch file. */
interface Share {
  start: number;
  /** Those of its bands, and then that of its firsts. */
  lengths: Uint32Array;
  /** Its firsts are left out if an earlier share had the same new fields. */
  keepsFirsts: boolean;
}

interface GatheredSection {
  section: Section;
  shares: Share[];
  digests: Set<string | undefined>;
}

/**
 * Joins spills that fit in memory into one that need not, in which each band is again one range. Every reader of a
 * band makes one request for each stored spill, so this is what keeps the requests of a large job few.
 */
export class SpillGatherer {
  packedBytes = 0;
  /** A spill that stays alone never touches the disk. */
  private first: Spill | undefined;
  private file: FileHandle | undefined;
  private fileBytes = 0;
  private readonly byIndex = new Map<string, GatheredSection>();

  constructor(private readonly scratchDir: string | undefined) {}

  async add(spill: Spill): Promise<void> {
    const { first } = this;
    this.first = this.packedBytes === 0 ? spill : undefined;
    this.packedBytes += spill.bytes.length;
    if (first) await this.append(first);
    if (!this.first) await this.append(spill);
  }

  /** Stores all that was added as one object, and starts afresh. */
  async store(store: Store, key: string): Promise<Section[]> {
    const { first } = this;
    const gathered = [...this.byIndex.values()];
    await store.write(key, first ? Buffer.from(first.bytes.buffer) : this.merged(gathered));
    await this.close();
    return first?.sections ?? gathered.map(({ section }) => section);
  }

  async close(): Promise<void> {
    await this.file?.close();
    this.byIndex.clear();
    [this.first, this.file, this.fileBytes, this.packedBytes] = [undefined, undefined, 0, 0];
  }

  private async append({ bytes, sections }: Spill): Promise<void> {
    this.file ??= await openScratchFile(this.scratchDir);
    await this.file.writeFile(bytes).catch((error) => Promise.reject(scratchFailure(this.scratchDir, error)));
    for (const { index, start, newFields, ...counts } of withStarts(sections)) {
      const gathered: GatheredSection = this.byIndex.get(index) ?? {
        section: { index, records: [], bytes: [], sourceBytes: [] },
        shares: [],
        digests: new Set(),
      };
      this.byIndex.set(index, gathered);
      const { section, shares, digests } = gathered;
      for (const name of ['records', 'bytes', 'sourceBytes'] as const)
        addUp(section[name] ?? [], counts[name]);
      const keepsFirsts = newFields !== undefined && !digests.has(newFields.digest);
      if (keepsFirsts) {
        digests.add(newFields.digest);
        section.newFields = {
          bytes: (section.newFields?.bytes ?? 0) + newFields.bytes,
          digest: digestOf([...digests].sort()),
        };
      }
      const lengths = new Uint32Array(counts.bytes.length + 1);
      lengths.set(counts.bytes);
      lengths[counts.bytes.length] = newFields?.bytes ?? 0;
      shares.push({ start: this.fileBytes + start, lengths, keepsFirsts });
    }
    this.fileBytes += bytes.length;
  }

  /** Each share is read once, from its start to its end. */
  private async *merged(gathered: GatheredSection[]): AsyncIterable<Buffer> {
    let chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    let filled = 0;
    for (const { section, shares } of gathered) {
      const readBytes = Math.max(LEAST_READ_BYTES, Math.floor(READ_AHEAD_BYTES / shares.length));
      const readers = shares.map((share) => new ShareReader(this.file as FileHandle, share, readBytes));
      for (let band = 0; band <= section.bytes.length; band++) {
        for (const reader of readers) {
          if (band === section.bytes.length && !reader.share.keepsFirsts) continue;
          for (let left = reader.share.lengths[band] ?? 0; left > 0; ) {
            if (reader.isEmpty) await reader.fill();
            const copied = reader.copyTo(chunk, filled, Math.min(left, CHUNK_BYTES - filled));
            left -= copied;
            filled += copied;
            if (filled < CHUNK_BYTES) continue;
            yield chunk;
            [chunk, filled] = [Buffer.allocUnsafe(CHUNK_BYTES), 0];
          }
        }
      }
    }
    yield chunk.subarray(0, filled);
  }
}

class ShareReader {
  private readonly buffer: Buffer;
  private position: number;
  private at = 0;
  private end = 0;

  constructor(
    private readonly file: FileHandle,
    readonly share: Share,
    readBytes: number,
  ) {
    this.buffer = Buffer.allocUnsafe(
      Math.min(
        readBytes,
        share.lengths.reduce((total, length) => total + length, 0),
      ),
    );
    this.position = share.start;
  }

  get isEmpty(): boolean {
    return this.at === this.end;
  }

  async fill(): Promise<void> {
    const { bytesRead } = await this.file.read(this.buffer, 0, this.buffer.length, this.position);
    if (bytesRead === 0) throw new Error('a scratch file is shorter than what was written to it');
    this.position += bytesRead;
    [this.at, this.end] = [0, bytesRead];
  }

  copyTo(target: Buffer, start: number, most: number): number {
    const copied = this.buffer.copy(target, start, this.at, Math.min(this.end, this.at + most));
    this.at += copied;
    return copied;
  }
}
