import { pipeline, Readable } from 'node:stream';
import { createGunzip, createInflate } from 'node:zlib';
import type { Unpacker } from './byte-queue.js';

function unpackerOf(create: typeof createGunzip): Unpacker {
  return async function* (packed, onBytes) {
    const unpacker = create({ chunkSize: 128 * 1024 });
    let given = 0;
    async function* counted() {
      for await (const chunk of packed) {
        given += chunk.length;
        yield chunk;
      }
    }
    // A failure of either stream comes out of the loop below.
    pipeline(Readable.from(counted(), { objectMode: false }), unpacker, () => {});
    for await (const chunk of unpacker) {
      onBytes(unpacker.bytesWritten);
      yield chunk as Buffer;
    }
    // Node stops without a word at bytes that it does not expect, though more data may follow.
    if (unpacker.bytesWritten < given) throw new Error(`there is no member at byte ${unpacker.bytesWritten}`);
  };
}

export const gunzip = unpackerOf(createGunzip);
/** Hadoop's .deflate files are zlib streams. */
export const inflate = unpackerOf(createInflate);
