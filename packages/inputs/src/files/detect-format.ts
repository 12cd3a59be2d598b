import path from 'node:path';
import { invalidSpec } from '@shardwright/base';
import type { ReadOptions } from '@shardwright/spec';
import type { InputFile } from '@shardwright/storage';
import type { RangeReader } from '../input-record.js';
import { detectTable, type Table } from './formats/csv/detect-table.js';
import { detectJson, mayBeDefinition } from './formats/json/detect-json.js';
import { detectPacking } from './packing/detect-packing.js';
import type { Reading } from './reading.js';
import { headOf, isSeekable, utf8Converter, wholeText } from './text-stream.js';
import { BINARY, isBinary, knownUnreadable } from './unreadable.js';

const HEAD_BYTES = 16 * 1024;
const TABLE_SAMPLE_BYTES = 256 * 1024;
const PACKED_NAME = /(\.(gz|gzip|zst|zstd|bz2|deflate|snappy|lz4))+$/i;

export interface Detected {
  reading: Reading;
  table?: Table;
  /** It may be one of the files that elasticdump writes beside its data. */
  mayBeDefinition?: boolean;
  warnings: string[];
}

/** How a file is packed, encoded and laid out. Its content counts for more than its name. */
export async function detectFormat(
  file: InputFile,
  read: RangeReader,
  options: ReadOptions,
  expectsTypeWrappers = false,
): Promise<Detected> {
  const { packing, head } = await detectPacking(file, read, HEAD_BYTES);
  const fail = (problem: string) => invalidSpec(`${file.location} ${problem}.`);
  const unreadable = knownUnreadable(head);
  if (unreadable) throw fail(unreadable);
  if (head.length === 0) return { reading: { format: 'jsonl', ...packing }, warnings: [] };
  if (
    options.format === 'parquet' ||
    (options.format === undefined && /^PAR1[^ -~\t\r\n]/.test(head.toString('latin1', 0, 5)))
  ) {
    if (packing.compression)
      throw fail(`is Parquet inside ${packing.compression}, which cannot be read in parts. Unpack it first`);
    return { reading: { format: 'parquet', nanAsNull: options.nanAsNull }, warnings: [] };
  }

  const coding = { ...packing, encoding: encodingOf(head, options.encoding) };
  const isWide = !isSeekable({ encoding: coding.encoding });
  if (isBinary(isWide ? Buffer.from(new TextDecoder(coding.encoding).decode(head)) : head, options.delimiter))
    throw fail(BINARY);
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
  const text = withoutComments(start.bytes.toString(), options.comment).trimStart();
  const extension = path.extname(file.location.replace(PACKED_NAME, '')).toLowerCase();
  const isTabbed = options.format === 'tsv' || ['.tsv', '.tab'].includes(extension);
  const isNamedTable = isTabbed || ['.csv', '.psv'].includes(extension);
  const hasJson = isNamedTable
    ? /^(\{\s*"|\[\s*\{)/.test(text)
    : /^\s*[[{]/m.test(text) || /json/.test(extension);

  if (options.format ? /^[ct]sv$/.test(options.format) : !hasJson) {
    const isTable = options.format !== undefined || isNamedTable;
    const hints = { likely: isTabbed ? '\t' : undefined, mayBeSpaced: !isTable };
    const table = detectTable({ ...(await sampleOf(TABLE_SAMPLE_BYTES)), ...hints }, options);
    if (isTable || table.names.length > 1) {
      const format = table.dialect.delimiter === '\t' ? 'tsv' : 'csv';
      return { reading: { format, ...coding }, table, warnings: table.warnings };
    }
  }
  const { warnings, ...layout } = detectJson({ ...start, text }, options, expectsTypeWrappers);
  return { reading: { ...layout, ...coding }, mayBeDefinition: mayBeDefinition(text), warnings };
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
