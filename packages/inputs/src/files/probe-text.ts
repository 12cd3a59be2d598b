import { invalidSpec } from '@shardwright/base';
import type { Probe } from './formats/format.js';
import { headOf, isSeekable, utf8Converter, wholeText } from './text-stream.js';
import { BINARY, isBinary } from './unreadable.js';

export const HEAD_BYTES = 16 * 1024;

/** The start of a file as text, for a format to judge it by. It throws for a file that is not text. */
export async function probeText({ file, read, options, packing, head }: Probe) {
  const coding = { ...packing, encoding: encodingOf(head, options.encoding) };
  const isWide = !isSeekable({ encoding: coding.encoding });
  if (isBinary(isWide ? Buffer.from(new TextDecoder(coding.encoding).decode(head)) : head, options.delimiter))
    throw invalidSpec(`${file.location} ${BINARY}.`);
  const sampleOf = async (most: number) => {
    const bytes = most === HEAD_BYTES && !isWide ? head : await headOf(wholeText(file, read, coding), most);
    return {
      location: file.location,
      // Bytes that are not UTF-8 are the concern of the records that hold them.
      bytes: coding.encoding && !isWide ? utf8Converter(coding)(bytes) : bytes,
      isWhole: bytes.length < most,
    };
  };
  const start = await sampleOf(HEAD_BYTES);
  return {
    coding,
    start,
    text: withoutComments(start.bytes.toString(), options.comment).trimStart(),
    sampleOf,
  };
}

function withoutComments(text: string, comment: string | undefined): string {
  if (comment === undefined) return text;
  const lines = text.replace(/^\ufeff/, '').split('\n');
  return lines.filter((line) => !line.startsWith(comment)).join('\n');
}

/** A byte-order mark outranks the flag, so that one job can read files of both kinds. */
function encodingOf(head: Buffer, given: string | undefined): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (start.startsWith('efbbbf')) return undefined;
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00(?!00)..00(?!00)..)/.test(start)) return 'utf-16be';
  const encoding = given && new TextDecoder(given).encoding;
  return encoding === 'utf-8' ? undefined : encoding;
}
