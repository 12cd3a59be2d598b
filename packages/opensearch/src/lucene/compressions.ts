// How the codecs pack the documents of a chunk. Most cut it into blocks, and pack each against its first bytes, which
// they call the dictionary.

import { inflateRawSync } from 'node:zlib';
import type { DataInput } from './data-input.js';
import { unpackLz4 } from './lz4.js';

/** Fills all of `output`. */
export type Unpack = (input: DataInput, output: Buffer) => void;

/** Unpacks a block whose length is known. */
type OpenBlock = (packed: Buffer, length: number, dictionary: Buffer) => Uint8Array;

const NO_DICTIONARY = Buffer.alloc(0);

const inflate: OpenBlock = (packed, length, dictionary) =>
  inflateRawSync(packed, {
    chunkSize: length + 64,
    maxOutputLength: length,
    ...(dictionary.length > 0 && { dictionary }),
  });

let zstd: Promise<OpenBlock> | undefined;

function loadZstd(): Promise<OpenBlock> {
  zstd ??= import('@bokuweb/zstd-wasm').then(async (library) => {
    await library.init();
    const context = library.createDCtx();
    return (packed, length, dictionary) =>
      library.decompressUsingDict(context, packed, dictionary, { defaultHeapSize: length });
  });
  return zstd;
}

function block(open: OpenBlock, input: DataInput, output: Buffer, dictionary: Buffer = NO_DICTIONARY): void {
  const packed = input.take(input.number());
  if (output.length === 0) return;
  const bytes = open(packed, output.length, dictionary);
  if (bytes.length !== output.length) throw new Error('a block has a wrong length');
  output.set(bytes);
}

function blockLengthIn(input: DataInput): number {
  const length = input.number();
  if (length === 0) throw new Error('a block has no length');
  return length;
}

function inOneBlock(open: OpenBlock): Unpack {
  return (input, output) => block(open, input, output);
}

function inBlocks(open: OpenBlock, { hasDictionary }: { hasDictionary: boolean }): Unpack {
  return (input, output) => {
    const dictionary = output.subarray(0, hasDictionary ? input.number() : 0);
    const length = blockLengthIn(input);
    if (hasDictionary) block(open, input, dictionary);
    for (let at = dictionary.length; at < output.length; at += length)
      block(open, input, output.subarray(at, at + length), dictionary);
  };
}

let window = Buffer.alloc(0);

/** The packed lengths come first. A match counts its distance as if its block came right after the dictionary. */
const lz4InBlocks: Unpack = (input, output) => {
  const [dictionary, length] = [input.number(), blockLengthIn(input)];
  if (Math.max(dictionary, length) > output.length) throw new Error('a block has a wrong length');
  input.number();
  for (let at = dictionary; at < output.length; at += length) input.number();
  if (window.length < dictionary + length) window = Buffer.allocUnsafe(2 * (dictionary + length));
  unpackLz4(input, window, 0, dictionary);
  window.copy(output, 0, 0, dictionary);
  for (let at = dictionary; at < output.length; at += length) {
    const end = dictionary + Math.min(length, output.length - at);
    unpackLz4(input, window, dictionary, end);
    window.copy(output, at, dictionary, end);
  }
};

export const COMPRESSIONS = {
  lz4: async (): Promise<Unpack> => (input, output) => unpackLz4(input, output, 0, output.length),
  lz4WithDictionary: async () => lz4InBlocks,
  deflate: async () => inOneBlock(inflate),
  deflateWithDictionary: async () => inBlocks(inflate, { hasDictionary: true }),
  zstd: async () => inOneBlock(await loadZstd()),
  zstdInBlocks: async () => inBlocks(await loadZstd(), { hasDictionary: false }),
  zstdWithDictionary: async () => inBlocks(await loadZstd(), { hasDictionary: true }),
};
