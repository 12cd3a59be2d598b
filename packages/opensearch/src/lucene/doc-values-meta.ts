// A .dvm file has one entry for each field with doc values, and no entry says how long it is. So the entry that is
// wanted is found by walking over those before it, as each of the three formats lays them out.

import { bigEndian, type DataInput, littleEndian, openFile } from './data-input.js';
import type { FieldInfo } from './segment-files.js';

const FORMATS = {
  Lucene70DocValuesMetadata: { ...bigEndian(0), era: 70 },
  Lucene80DocValuesMetadata: { ...bigEndian(0, 2), era: 80 },
  Lucene90DocValuesMetadata: { ...littleEndian(0, 2), era: 90 },
};
const [NUMERIC, BINARY, SORTED, SORTED_SET, SORTED_NUMERIC] = [0, 1, 2, 3, 4];
const MONOTONIC_BLOCK_BYTES = 21;
const LZ4_TERMS_SHIFT = 6;
/** Lucene 8 writes this in place of the shift, for terms that are packed. */
const LZ4_TERMS_CODE = (LZ4_TERMS_SHIFT << 16) | 1;

/** Where the .dvd file lists the documents that have a value. */
export interface DocSetPlace {
  /** -1 if all documents have one, and -2 if none has. */
  offset: number;
  length: number;
  /** Of the table that precedes each dense block. */
  rankBytes: number;
  isLittleEndian: boolean;
}

/** For a numeric field. */
export function findDocSet(bytes: Buffer, id: string, fields: FieldInfo[], wanted: FieldInfo): DocSetPlace {
  const { input, version, rule } = openFile(bytes, FORMATS, id);
  const entries = new Entries(input, rule.era, version);
  const byNumber = new Map(fields.map((field) => [field.number, field]));
  for (let field = byNumber.get(input.int()); field; field = byNumber.get(input.int())) {
    const type = input.byte();
    if (field.hasSkipIndex) input.skip(version >= 2 ? 44 : 40);
    if (field === wanted && type === NUMERIC) return entries.docSet();
    entries.skip(type, field);
  }
  throw new Error(`it has no numbers for the field ${wanted.name}`);
}

class Entries {
  constructor(
    private readonly input: DataInput,
    private readonly era: number,
    private readonly version: number,
  ) {}

  docSet(): DocSetPlace {
    const { input } = this;
    const [offset, length] = [input.long(), input.long()];
    const rankPower = this.era === 70 ? -1 : input.take(3).readInt8(2);
    const rankBytes = rankPower === -1 ? 0 : 1024 >> (rankPower - 7);
    return { offset, length, rankBytes, isLittleEndian: input.isLittleEndian };
  }

  skip(type: number, field: FieldInfo): void {
    if (type === NUMERIC) this.numeric();
    else if (type === BINARY) this.binary(field);
    else if (type === SORTED_NUMERIC) this.sortedNumeric();
    else if (type === SORTED) this.sorted();
    else if (type !== SORTED_SET) throw new Error(`it has doc values of the unknown type ${type}`);
    else if (this.input.byte() === 0) this.sorted();
    else this.sortedSet();
  }

  /** Returns the number of values. */
  private numeric(): number {
    const { input } = this;
    this.docSet();
    const values = input.long();
    input.skip(8 * Math.max(0, input.int()));
    input.skip(this.era === 70 ? 33 : 41);
    return values;
  }

  private sortedNumeric(): void {
    const values = this.numeric();
    const documents = this.input.int();
    if (documents !== values) this.addresses(documents + 1);
  }

  private binary({ attributes }: FieldInfo): void {
    const { input, era, version } = this;
    const mode = attributes.get('Lucene80DocValuesFormat.mode');
    const isPacked = era === 80 && (version === 1 || (version === 2 && mode === 'BEST_COMPRESSION'));
    input.skip(16);
    this.docSet();
    const [documents, shortest, longest] = [input.int(), input.int(), input.int()];
    if (isPacked && documents > 0) {
      input.skip(8);
      const [chunks] = [input.number(), input.number(), input.number()];
      this.monotonic(chunks, input.number());
      input.skip(8);
    } else if (shortest < longest) this.addresses(documents + 1);
  }

  private sorted(): void {
    if (this.era === 90) this.numeric();
    else {
      this.docSet();
      this.input.skip(21);
    }
    this.terms();
  }

  private sortedSet(): void {
    if (this.era === 90) this.sortedNumeric();
    else {
      this.docSet();
      this.input.skip(17);
      this.addresses(this.input.int() + 1);
    }
    this.terms();
  }

  private terms(): void {
    const { input } = this;
    const terms = input.number();
    const code = this.era === 90 ? LZ4_TERMS_CODE : input.int();
    const isPacked = code === LZ4_TERMS_CODE;
    const shift = input.int();
    this.monotonic(Math.ceil(terms / 2 ** (isPacked ? LZ4_TERMS_SHIFT : code)), shift);
    input.skip(isPacked ? 40 : 36);
    this.monotonic(1 + Math.ceil(terms / 2 ** input.int()), shift);
    input.skip(32);
  }

  private addresses(count: number): void {
    this.input.skip(8);
    this.monotonic(count, this.input.number());
    this.input.skip(8);
  }

  private monotonic(count: number, shift: number): void {
    this.input.skip(Math.ceil(count / 2 ** shift) * MONOTONIC_BLOCK_BYTES);
  }
}
