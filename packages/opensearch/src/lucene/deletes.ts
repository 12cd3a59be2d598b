// A document is dead in one of two ways. A hard delete clears its bit in the segment's .liv file. A soft delete, which
// keeps it as history for replicas, gives it a doc value. The commit counts both.

import { bigEndian, DataInput, littleEndian, openFile } from './data-input.js';
import type { DocSetPlace } from './doc-values-meta.js';

const LIVE_DOCS = { Lucene50LiveDocs: bigEndian(0), Lucene90LiveDocs: littleEndian(0) };
const BLOCK_DOCUMENTS = 65_536;
const MOST_LISTED = 4095;
const LAST_BLOCK = 0x7fff;

/** One bit for each document of a segment. */
export class LiveDocs {
  private readonly bits: Buffer;

  constructor(private readonly documents: number) {
    this.bits = Buffer.alloc(8 * Math.ceil(documents / 64), 0xff);
  }

  has(document: number): boolean {
    return ((this.bits[document >>> 3] as number) & (1 << (document & 7))) !== 0;
  }

  /** Returns how many documents it removed. */
  applyHardDeletes(file: Buffer, id: string): number {
    const words = wordsOf(openFile(file, LIVE_DOCS, id).input, this.bits.length);
    let removed = 0;
    for (let at = 0; at < words.length; at++) {
      for (let bit = 0; words[at] !== 0xff && bit < 8 && at * 8 + bit < this.documents; bit++)
        if (!((words[at] as number) & (1 << bit))) removed += this.remove(at * 8 + bit);
    }
    return removed;
  }

  /** The set has blocks of 65,536 documents, each a list, a row of bits, or full. Returns how many it removed. */
  applySoftDeletes(set: Buffer, { offset, rankBytes, isLittleEndian }: Omit<DocSetPlace, 'length'>): number {
    let removed = 0;
    if (offset === -1) for (let one = 0; one < this.documents; one++) removed += this.remove(one);
    if (offset < 0) return removed;
    const input = new DataInput(set, isLittleEndian);
    for (let block = input.short(); block !== LAST_BLOCK; block = input.short()) {
      const [first, count] = [block * BLOCK_DOCUMENTS, input.short() + 1];
      if (count <= MOST_LISTED) {
        for (let left = count; left > 0; left--) removed += this.remove(first + input.short());
        continue;
      }
      if (count < BLOCK_DOCUMENTS) input.skip(rankBytes);
      const words = count < BLOCK_DOCUMENTS ? wordsOf(input, BLOCK_DOCUMENTS / 8) : undefined;
      for (let one = 0; one < BLOCK_DOCUMENTS; one++)
        if (!words || (words[one >>> 3] as number) & (1 << (one & 7))) removed += this.remove(first + one);
    }
    return removed;
  }

  private remove(document: number): number {
    if (document >= this.documents) throw new Error(`it deletes document ${document} of ${this.documents}`);
    if (!this.has(document)) return 0;
    this.bits[document >>> 3] = (this.bits[document >>> 3] as number) ^ (1 << (document & 7));
    return 1;
  }
}

/** 64-bit words, as bytes in which bit n is that of document n. */
function wordsOf(input: DataInput, bytes: number): Buffer {
  return input.isLittleEndian ? input.take(bytes) : Buffer.from(input.take(bytes)).swap64();
}
