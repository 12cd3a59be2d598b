import { isUtf8 } from 'node:buffer';
import { hasCode, messageOf, ShardwrightError } from '@shardwright/base';
import type { InputFile } from '@shardwright/storage';
import { NOT_UTF8, type RangeReader, RecordProblem } from '../input-record.js';
import { COMPRESSIONS } from './packing/compressions.js';
import type { Reading } from './reading.js';

/** Small, so that the bytes taken say closely how far the unpacking has come. */
const PACKED_SLICE_BYTES = 8 * 1024;
const PLAIN_SLICE_BYTES = 256 * 1024;
const SINGLE_BYTE = /^(windows-(125\d|874)|iso-8859-.+|ibm866|koi8-.|macintosh|x-mac-cyrillic)$/;

type Coding = Pick<Reading, 'compression' | 'innerCompressions' | 'encoding' | 'isStream'>;

export class DamagedPacking extends ShardwrightError {
  constructor({ location }: InputFile, detail: string) {
    super('INPUT_FAILED', `${location} is damaged or cut short (${detail}). Copy or export it again.`);
  }
}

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
  { compression, innerCompressions = [], encoding }: Coding,
  onBytes: (taken: number) => void = () => {},
): AsyncIterable<Buffer> {
  const step = compression || encoding ? PACKED_SLICE_BYTES : PLAIN_SLICE_BYTES;
  async function* stored(): AsyncIterable<Buffer> {
    let taken = 0;
    for await (const chunk of read(0, file.size)) {
      for (let at = 0; at < chunk.length; at += step) {
        const slice = chunk.subarray(at, at + step);
        taken += slice.length;
        if (!compression) onBytes(Math.min(taken, file.size));
        yield slice;
      }
    }
  }
  let bytes = compression ? COMPRESSIONS[compression].unpack(stored(), onBytes) : stored();
  for (const inner of innerCompressions) bytes = COMPRESSIONS[inner].unpack(bytes, () => {});
  try {
    yield* encoding === undefined || isAsciiCompatible(encoding) ? bytes : transcode(bytes, encoding);
  } catch (error) {
    if (error instanceof ShardwrightError || (!compression && !encoding)) throw error;
    if (!hasCode(error, 'ERR_ENCODING_INVALID_ENCODED_DATA'))
      throw new DamagedPacking(
        file,
        `${[compression, ...innerCompressions].join(', ')}: ${messageOf(error)}`,
      );
    const message = `${file.location} is not valid ${encoding}. Name its encoding with --encoding.`;
    throw new ShardwrightError('INPUT_FAILED', message);
  }
}

export async function headOf(text: AsyncIterable<Buffer>, most: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of text) {
    chunks.push(chunk);
    length += chunk.length;
    if (length >= most) break;
  }
  return Buffer.concat(chunks, Math.min(length, most));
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
