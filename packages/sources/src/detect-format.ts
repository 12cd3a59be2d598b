import path from 'node:path';
import { collect, invalidSpec, isJsonObject } from '@shardwright/core';
import type { ReadOptions } from '@shardwright/spec';
import { detectTable, type Table } from './csv/detect-table.js';
import { FrameCutter } from './frames.js';
import type { InputFile } from './input-file.js';
import type { RangeReader } from './input-record.js';
import { JsonFramer } from './json/framers.js';
import type { Reading } from './reading.js';
import { isSeekable, utf8Converter, wholeText } from './text-stream.js';
import { isSkippableFrame } from './unzstd.js';

const HEAD_BYTES = 16 * 1024;
const TABLE_SAMPLE_BYTES = 256 * 1024;

const UNREADABLE: [RegExp, string][] = [
  [/^504b0304/, 'is a zip archive or an Excel workbook. Unpack it, or save it as CSV'],
  [/^d0cf11e0/, 'is an Excel workbook. Save it as CSV'],
  [
    /^(425a683.314159|fd377a585a00|04224d18|ff060000734e)/,
    'is packed with bzip2, xz, lz4 or snappy. Use gzip or zstd',
  ],
  [/^(4f5243[01].|4f626a01|4152524f5731)/, 'is ORC, Avro or Arrow. Export it as Parquet'],
  [/^50415245.{0,8}00/, 'is encrypted Parquet. Export it without encryption'],
  [/^(fffe0000|0000feff|..000000..000000|000000..000000..)/, 'is UTF-32. Save it as UTF-8'],
];

/** The reply of GET /index or of a template call, which elasticdump may write as a JSON string. */
const DEFINITION = /^"?\{\s*\\?"[^"]+"\s*:\s*\{\s*\\?"(mappings|settings|aliases|index_patterns|order)\\?"/;
const BULK_ACTION =
  /^\{\s*"(index|create|delete|update)"\s*:\s*\{\s*(\}\s*\}\s*[\r\n]|"(_index|_id|_type|_?routing|pipeline|version)"[^\n]*\}\s*\}\s*([\r\n]|$))/;

export interface Detected {
  reading: Reading;
  table?: Table;
  /** It may be one of the files that elasticdump writes beside its data. */
  mayBeDefinition?: boolean;
}

/** How a file is packed, encoded and laid out. Its content counts for more than its name. */
export async function detectFormat(
  file: InputFile,
  read: RangeReader,
  options: ReadOptions,
): Promise<Detected> {
  const stored = Buffer.concat(await collect(read(0, Math.min(file.size, HEAD_BYTES))));
  const compression = compressionOf(stored);
  const head = compression ? await headOf(wholeText(file, read, { compression }), HEAD_BYTES) : stored;
  const fail = (problem: string) => invalidSpec(`${file.location} ${problem}.`);
  const unreadable = UNREADABLE.find(([magic]) => magic.test(head.toString('hex', 0, 8)));
  if (unreadable) throw fail(unreadable[1]);
  if (head.toString('latin1', 257, 262) === 'ustar' && head.includes(0))
    throw fail('is a tar archive. Unpack it first');
  if (head.length === 0) return { reading: { format: 'jsonl', compression } };
  if (
    options.format === 'parquet' ||
    (options.format === undefined && /^PAR1[^ -~\t\r\n]/.test(head.toString('latin1', 0, 5)))
  ) {
    if (compression)
      throw fail(`is Parquet inside ${compression}, which cannot be read in parts. Unpack it first`);
    return { reading: { format: 'parquet' } };
  }

  const coding = { compression, encoding: encodingOf(head, options.encoding) };
  const sampleOf = async (most: number) => {
    const isRead = most === HEAD_BYTES && isSeekable({ encoding: coding.encoding });
    const bytes = isRead ? head : await headOf(wholeText(file, read, coding), most);
    // Bytes that are not UTF-8 are the concern of the records that hold them.
    const isWide = !isSeekable({ encoding: coding.encoding });
    return {
      bytes: coding.encoding && !isWide ? utf8Converter(coding)(bytes) : bytes,
      isWhole: bytes.length < most,
    };
  };
  const text = (await sampleOf(HEAD_BYTES)).bytes.toString().trimStart();
  const extension = path.extname(file.location.replace(/\.(gz|gzip|zst|zstd)$/i, '')).toLowerCase();
  const isTabbed = options.format === 'tsv' || ['.tsv', '.tab'].includes(extension);
  const isNamedTable = isTabbed || ['.csv', '.psv'].includes(extension);
  const hasJson = isNamedTable
    ? /^(\{\s*"|\[\s*\{)/.test(text)
    : /^\s*[[{]/m.test(text) || /json/.test(extension);

  if (options.format ? /^[ct]sv$/.test(options.format) : !hasJson) {
    const sample = {
      location: file.location,
      likely: isTabbed ? '\t' : undefined,
      ...(await sampleOf(TABLE_SAMPLE_BYTES)),
    };
    const table = detectTable(sample, options);
    if (options.format || isNamedTable || table.names.length > 1) {
      return { reading: { format: table.dialect.delimiter === '\t' ? 'tsv' : 'csv', ...coding }, table };
    }
  }
  const values =
    options.format === 'jsonl' || options.format === 'bulk' ? undefined : valuesIn(text, options.format);
  const format =
    options.format ?? (holdsHits(text) ? 'elasticdump' : values ? 'json' : isBulk(text) ? 'bulk' : 'jsonl');
  return {
    reading: { format, values, ...coding },
    mayBeDefinition: DEFINITION.test(text) || /^"?\{\}"?\s*$/.test(text),
  };
}

async function headOf(text: AsyncIterable<Buffer>, most: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of text) {
    chunks.push(chunk);
    length += chunk.length;
    if (length >= most) break;
  }
  return Buffer.concat(chunks, Math.min(length, most));
}

function compressionOf(head: Buffer): Reading['compression'] {
  const magic = head.toString('hex', 0, 4);
  if (magic.startsWith('1f8b')) return 'gzip';
  return magic === '28b52ffd' || (head.length >= 8 && isSkippableFrame(head.readUInt32LE()))
    ? 'zstd'
    : undefined;
}

/** A byte-order mark outranks the flag, so that one job can read files of both kinds. */
function encodingOf(head: Buffer, given: string | undefined): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (start.startsWith('efbbbf')) return undefined;
  if (/^(fffe|..00..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00..00..)/.test(start)) return 'utf-16be';
  const encoding = given && new TextDecoder(given).encoding;
  return encoding === 'utf-8' ? undefined : encoding;
}

function valuesIn(text: string, format: ReadOptions['format']): Reading['values'] {
  if (/^\[\s*([{\]]|$)/.test(text) || (format === 'json' && text.startsWith('['))) return 'array';
  const isSpread = /^\{\s*[\r\n]\s*"|^\{[^\n]*[,{[]\s*\n\s+["{]/.test(text);
  const { value, rest } = firstValue(text);
  const sharesLine = value !== undefined && /^[ \t\r]*\{/.test(rest);
  const endsLater =
    text.slice(0, text.length - rest.length).includes('\n') && (value !== undefined || rest === '');
  return format === 'json' || sharesLine || (isSpread && (endsLater || /^\{\s*[\r\n]/.test(text)))
    ? 'sequence'
    : undefined;
}

/** Undefined if the first value is invalid or goes on past the text. */
function firstValue(text: string): { value: unknown; rest: string } {
  const bytes = Buffer.from(text);
  const cutter = new FrameCutter(new JsonFramer(false));
  const [frame] = cutter.push(bytes);
  const rest = frame ? bytes.toString('utf8', cutter.offset) : '';
  try {
    return { value: JSON.parse(String(frame?.bytes)), rest };
  } catch {
    return { value: undefined, rest };
  }
}

/** No document has a `_source` of its own: OpenSearch refuses the name. */
function holdsHits(text: string): boolean {
  const { value } = firstValue(text);
  if (isJsonObject(value)) return isJsonObject(value._source);
  return /^[[\s]*\{\s*("\w+"\s*:\s*[^{}[]+,\s*)?"_source"\s*:/.test(text);
}

/** Documents may have a field named index. They are not followed by a line without one. */
function isBulk(text: string): boolean {
  const action = BULK_ACTION.exec(text)?.[1];
  const { value, rest } = firstValue(text);
  if (action === undefined || !isJsonObject(value) || Object.keys(value).length > 1) return false;
  return action === 'delete' || (/^\s*\{/.test(rest) && !BULK_ACTION.test(rest.trimStart()));
}
