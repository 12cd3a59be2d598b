import { invalidSpec } from '@shardwright/base';
import type { ReadOptions } from '@shardwright/spec';
import type { InputFile } from '@shardwright/storage';
import type { RangeReader, RecordBatches } from '../../input-record.js';
import { segmentFormat } from '../../snapshot/segment-format.js';
import { detectPacking } from '../packing/detect-packing.js';
import { HEAD_BYTES } from '../probe-text.js';
import type { Reading } from '../reading.js';
import { knownUnreadable } from '../unreadable.js';
import { csvFormat } from './csv/csv-format.js';
import type { Detected, Format, PieceToRead, Unit } from './format.js';
import { jsonFormat } from './json/json-format.js';
import { parquetFormat } from './parquet/parquet-format.js';

/** A file is offered to each in turn. JSON is the last, and takes whatever text is left. */
const FORMAT_LIST: Format[] = [segmentFormat, parquetFormat, csvFormat, jsonFormat];

/** About how much text is packed by. */
const PACKING_RATIO = 5;

export function formatOf({ format }: Pick<Reading, 'format'>): Format {
  const found = FORMAT_LIST.find(({ names }) => names.includes(format));
  if (found) return found;
  throw new Error(`No reader is listed for the format ${format}`);
}

/** How a file is packed, encoded and laid out. */
export async function detectFormat(
  file: InputFile,
  read: RangeReader,
  options: ReadOptions,
  expectsTypeWrappers = false,
): Promise<Detected> {
  const { packing, head } = await detectPacking(file, read, HEAD_BYTES);
  const unreadable = knownUnreadable(head);
  if (unreadable) throw invalidSpec(`${file.location} ${unreadable}.`);
  for (const format of head.length === 0 ? [] : FORMAT_LIST) {
    const detected = await format.detect({ file, read, options, packing, head, expectsTypeWrappers });
    if (detected) return detected;
  }
  return { reading: { format: 'jsonl', ...packing }, warnings: [] };
}

/** The records that belong to a piece of a file, whatever its format. */
export function readPiece(input: PieceToRead): RecordBatches {
  return formatOf(input.reading).read(input);
}

export function unitOf(reading: Reading): Unit {
  return formatOf(reading).unitOf(reading);
}

/** About how many bytes of JSON one stored byte gives. It is 1 only for JSON that is stored as it is. */
export function expansionOf(reading: Reading): number {
  return formatOf(reading).expansion * (reading.compression ? PACKING_RATIO : 1);
}
