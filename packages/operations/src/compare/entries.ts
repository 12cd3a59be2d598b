// Each side of a comparison becomes one entry for each document: a line with its key and its fingerprint. The entries
// are shuffled into buckets by the hash of their ids, so that one task can match a bucket of both sides.

import { crc32 } from 'node:zlib';
import { range, sum } from '@shardwright/base';
import { packBlock, SpillGatherer } from '@shardwright/documents';
import type { Attempt } from '@shardwright/engine';
import type { Origin } from '@shardwright/inputs';
import { type Spills, spillKey } from '../shared/shuffle/spills.js';
import type { Tools } from '../shared/tools.js';
import { type DocumentKey, keyText } from './fingerprint.js';
import type { ComparePlan } from './plan.js';

/** Entries have no index of their own in a spill. */
export const ENTRIES = '';
const MOST_BUCKETS = 4096;
/** Lines that are held for long make V8 grow its heap, so only as many as make each block worthwhile. */
const HELD_CHARACTERS_PER_BUCKET = 64 * 1024;
const MOST_HELD_CHARACTERS = 16 * 1024 * 1024;

export interface Entry {
  key: string;
  /** Undefined for a delete. */
  fingerprint: string | undefined;
  batch: string;
  /** On the target. */
  version?: string | undefined;
  /** Of a hit on the source's side. */
  origin?: Origin | undefined;
}

export type Fingerprinted = DocumentKey & Omit<Entry, 'key'>;

/** As many as there are splits, so that matching is shared out as widely as reading. */
export function bucketsFor({ splits }: ComparePlan): number {
  return Math.max(1, Math.min(MOST_BUCKETS, splits.length));
}

export function hashOfLine(line: string): number {
  return Number.parseInt(line, 10);
}

export function entryFrom(line: string): Entry {
  const [, fingerprint, batch = '', version, from, key = ''] = line.split('\t');
  const [shard, sourceBatch] = from ? JSON.parse(from) : [];
  return {
    key,
    fingerprint: fingerprint || undefined,
    batch,
    version,
    origin: from ? { shard, batch: sourceBatch } : undefined,
  };
}

/** Lends a function that takes documents, and stores their entries as one spill. Each bucket keeps their order. */
export async function spillEntries(
  { job, folder }: Attempt<ComparePlan>,
  { scratchDir }: Pick<Tools, 'scratchDir'>,
  fill: (add: (documents: Fingerprinted[]) => Promise<void>) => Promise<void>,
): Promise<Spills> {
  const buckets = bucketsFor(job.plan);
  const gatherer = new SpillGatherer(scratchDir);
  let held = range(buckets).map((): string[] => []);
  let characters = 0;
  const pack = async () => {
    const blocks = held.map((lines) => (lines.length > 0 ? packBlock(Buffer.from(lines.join(''))) : []));
    const section = {
      index: ENTRIES,
      records: held.map(({ length }) => length),
      bytes: blocks.map((block) => sum(block.map(({ length }) => length))),
    };
    [held, characters] = [range(buckets).map(() => []), 0];
    await gatherer.add({ bytes: new Uint8Array(Buffer.concat(blocks.flat())), sections: [section] });
  };
  try {
    await fill(async (documents) => {
      for (const document of documents) {
        const { id, fingerprint = '', batch, version = '', origin } = document;
        const hash = crc32(id);
        // Joined, since a template would keep each of its pieces alive.
        const line = [
          hash,
          fingerprint,
          batch,
          version,
          origin ? JSON.stringify([origin.shard, origin.batch]) : '',
          `${keyText(document)}\n`,
        ].join('\t');
        held[hash % buckets]?.push(line);
        characters += line.length;
      }
      if (characters >= Math.min(MOST_HELD_CHARACTERS, buckets * HELD_CHARACTERS_PER_BUCKET)) await pack();
    });
    if (characters > 0) await pack();
    return { spills: gatherer.packedBytes > 0 ? [await gatherer.store(job.store, spillKey(folder, 0))] : [] };
  } finally {
    await gatherer.close();
  }
}
