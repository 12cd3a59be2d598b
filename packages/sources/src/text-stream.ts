import { isUtf8 } from 'node:buffer';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { hasCode, messageOf, ShardwrightError } from '@shardwright/core';
import type { InputFile } from './input-file.js';
import { NOT_UTF8, type RangeReader, RecordProblem } from './input-record.js';
import type { Reading } from './reading.js';
import { unzstd } from './unzstd.js';

/** Small, so that the bytes taken say closely how far the unpacking has come. */
const PACKED_SLICE_BYTES = 8 * 1024;
const SINGLE_BYTE = /^(windows-(125\d|874)|iso-8859-.+|ibm866|koi8-.|macintosh|x-mac-cyrillic)$/;

type Coding = Pick<Reading, 'compression' | 'encoding' | 'isStream'>;

/** Whether delimiters and line ends can be found in the stored bytes, so that reading can start midway. */
export function isSeekable({ compression, encoding, isStream }: Coding): boolean {
  return !isStream && compression === undefined && isAsciiCompatible(encoding);
}

function isAsciiCompatible(encoding: string | undefined): boolean {
  return encoding === undefined || SINGLE_BYTE.test(encoding);
}

/** A whole file, unpacked, and in UTF-8 unless its code page has one byte to a character. */
export async function* wholeText(
  file: InputFile,
  read: RangeReader,
  { compression, encoding }: Coding,
  onBytes: (taken: number) => void = () => {},
): AsyncIterable<Buffer> {
  async function* stored(): AsyncIterable<Buffer> {
    let taken = 0;
    for await (const chunk of read(0, file.size)) {
      for (let at = 0; at < chunk.length; at += PACKED_SLICE_BYTES) {
        const slice = chunk.subarray(at, at + PACKED_SLICE_BYTES);
        taken += slice.length;
        if (!compression) onBytes(Math.min(taken, file.size));
        yield slice;
      }
    }
  }
  const unpack = { gzip: () => gunzip(stored(), file.size, onBytes), zstd: () => unzstd(stored(), onBytes) };
  const bytes = compression ? unpack[compression]() : stored();
  try {
    yield* encoding === undefined || isAsciiCompatible(encoding) ? bytes : transcode(bytes, encoding);
  } catch (error) {
    if (error instanceof ShardwrightError || (!compression && !encoding)) throw error;
    const message = hasCode(error, 'ERR_ENCODING_INVALID_ENCODED_DATA')
      ? `${file.location} is not valid ${encoding}. Name its encoding with --encoding.`
      : `${file.location} is damaged or cut short (${compression}: ${messageOf(error)}). Copy or export it again.`;
    throw new ShardwrightError('INPUT_FAILED', message);
  }
}

async function* gunzip(packed: AsyncIterable<Buffer>, size: number, onBytes: (taken: number) => void) {
  const unpacker = createGunzip({ chunkSize: 128 * 1024 });
  // A failure of either stream comes out of the loop below.
  pipeline(Readable.from(packed, { objectMode: false }), unpacker, () => {});
  for await (const chunk of unpacker) {
    onBytes(unpacker.bytesWritten);
    yield chunk as Buffer;
  }
  // Node stops at a zero byte after a member, though more members may follow.
  if (unpacker.bytesWritten < size) throw new Error(`there is no member at byte ${unpacker.bytesWritten}`);
}

async function* transcode(bytes: AsyncIterable<Buffer>, encoding: string): AsyncIterable<Buffer> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  for await (const chunk of bytes) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}

/** Turns a record's bytes, as `wholeText` or a seekable file gives them, into UTF-8. */
export function utf8Converter({ encoding }: Coding): (bytes: Buffer) => Buffer {
  if (encoding === undefined || !isAsciiCompatible(encoding)) {
    return (bytes) => {
      if (isUtf8(bytes)) return bytes;
      throw new RecordProblem(NOT_UTF8);
    };
  }
  const decoder = new TextDecoder(encoding);
  // Without `stream`, Node 20 reads windows-1252 as Latin-1, and loses the euro sign and curly quotes.
  return (bytes) => Buffer.from(decoder.decode(bytes, { stream: true }));
}
