import fs from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { range } from '@shardwright/core';

const MOST_HELD_CHARACTERS = 8 * 1024 * 1024;

export interface Entry {
  key: string;
  /** Undefined for a delete. */
  fingerprint: string | undefined;
  batch: string;
  /** On the target. */
  version?: string | undefined;
}

/** One side's documents on disk, parted by key, so that two sides of any size can be joined a part at a time. */
export class Ledger {
  private held: string[];
  private characters = 0;

  constructor(
    private readonly prefix: string,
    readonly parts: number,
  ) {
    this.held = range(parts).map(() => '');
  }

  add({ key, fingerprint = '', batch, version = '' }: Entry): void {
    const line = `${fingerprint}\t${batch}\t${version}\t${key}\n`;
    this.held[crc32(key) % this.parts] += line;
    this.characters += line.length;
  }

  /** Call now and then. */
  async save({ all = false } = {}): Promise<void> {
    if (!all && this.characters < MOST_HELD_CHARACTERS) return;
    const { held } = this;
    this.held = range(this.parts).map(() => '');
    this.characters = 0;
    for (const [part, lines] of held.entries())
      if (all || lines !== '') await fs.appendFile(`${this.prefix}-${part}`, lines);
  }

  /** In the order in which they were added. All must be saved. */
  async read(part: number): Promise<Entry[]> {
    const lines = (await fs.readFile(`${this.prefix}-${part}`, 'utf8')).split('\n').slice(0, -1);
    return lines.map((line) => {
      const [fingerprint, batch = '', version, key = ''] = line.split('\t');
      return { key, fingerprint: fingerprint || undefined, batch, version };
    });
  }
}
