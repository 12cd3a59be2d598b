import fs from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { range } from '@shardwright/base';
import type { Origin } from '@shardwright/job';

/** Lines that are held for long make V8 grow its heap, so only as many as make each write worthwhile. */
const HELD_CHARACTERS_PER_PART = 16 * 1024;
const MOST_HELD_CHARACTERS = 8 * 1024 * 1024;

export interface Entry {
  key: string;
  /** Undefined for a delete. */
  fingerprint: string | undefined;
  batch: string;
  /** On the target. */
  version?: string | undefined;
  /** Of a hit on the source's side. */
  origin?: Origin | undefined;
  /** Which reading of a split gave it. */
  reading?: number | undefined;
}

/** One side's documents on disk, parted by key, so that two sides of any size can be joined a part at a time. */
export class Ledger {
  private held: string[][];
  private characters = 0;

  constructor(
    private readonly prefix: string,
    readonly parts: number,
  ) {
    this.held = range(parts).map(() => []);
  }

  /** Entries with one id are in one part. */
  add(id: string, { key, fingerprint = '', batch, version = '', origin, reading }: Entry): void {
    // Joined, since a template would keep each of its pieces alive.
    const line = [
      fingerprint,
      batch,
      version,
      reading,
      origin ? JSON.stringify([origin.shard, origin.batch]) : '',
      `${key}\n`,
    ].join('\t');
    this.held[crc32(id) % this.parts]?.push(line);
    this.characters += line.length;
  }

  /** Call now and then. */
  async save({ all = false } = {}): Promise<void> {
    if (!all && this.characters < Math.min(MOST_HELD_CHARACTERS, this.parts * HELD_CHARACTERS_PER_PART))
      return;
    const { held } = this;
    this.held = range(this.parts).map(() => []);
    this.characters = 0;
    for (const [part, lines] of held.entries())
      if (all || lines.length > 0) await fs.appendFile(`${this.prefix}-${part}`, lines.join(''));
  }

  /** In the order in which they were added. All must be saved. */
  async read(part: number): Promise<Entry[]> {
    const lines = (await fs.readFile(`${this.prefix}-${part}`, 'utf8')).split('\n').slice(0, -1);
    return lines.map((line) => {
      const [fingerprint, batch = '', version, reading, from, key = ''] = line.split('\t');
      const [shard, sourceBatch] = from ? JSON.parse(from) : [];
      const origin = from ? { shard, batch: sourceBatch } : undefined;
      return { key, fingerprint: fingerprint || undefined, batch, version, origin, reading: Number(reading) };
    });
  }
}
