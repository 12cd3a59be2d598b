import { collect, invalidSpec, mapConcurrently, messageOf, ShardwrightError, sum } from '@shardwright/base';
import type { InputFile } from '@shardwright/storage';
import {
  type ColumnMetaData,
  parquetMetadataAsync,
  parquetSchema,
  type RowGroup,
  type SchemaTree,
} from 'hyparquet';
import type { InputRecord, RangeReader, ReadProgress, RecordBatches } from '../../../input-record.js';
import type { Piece } from '../../../splits.js';
import { ColumnCursor } from './column-cursor.js';
import { RowPrinter, UnsupportedColumn } from './row-printer.js';

const BATCH_BYTES = 512 * 1024;
const PARALLEL_READS = 8;

export interface ParquetPiece {
  file: InputFile;
  reading: { nanAsNull?: boolean | undefined };
  piece: Pick<Piece, 'start' | 'end'>;
  read: RangeReader;
  progress: ReadProgress;
  /** Columns that the job drops anyway, so they may be of a type that cannot be read. */
  unwanted: string[];
}

/** The rows of the row groups that start inside the piece. Their numbers count from the start of the file. */
export async function* readParquet({
  file,
  reading,
  piece,
  read,
  progress,
  unwanted,
}: ParquetPiece): RecordBatches {
  const bytesAt = async (start: number, end = file.size) => Buffer.concat(await collect(read(start, end)));
  try {
    const slice = async (start: number, end?: number) => new Uint8Array(await bytesAt(start, end)).buffer;
    const metadata = await parquetMetadataAsync({ byteLength: file.size, slice }, { geoparquet: false });
    const printer = printerFor(file, parquetSchema(metadata), unwanted, reading.nanAsNull ?? false);
    let row = 0;
    for (const group of metadata.row_groups) {
      const [first, rows] = [row, Number(group.num_rows)];
      row += rows;
      const columns = columnsOf(group, printer);
      const start = Math.min(...columns.map(({ start }) => start), file.size - 1);
      if (rows === 0 || start < piece.start || start >= piece.end) continue;

      printer.cursors = await mapConcurrently(columns, { limit: PARALLEL_READS }, async (column) => {
        return new ColumnCursor(
          await bytesAt(column.start, column.start + column.size),
          column.metadata,
          column.leaf,
        );
      });
      const before = progress.bytes;
      for (let line = first; line < row; ) {
        const batch: InputRecord[] = [];
        for (let bytes = 0; bytes < BATCH_BYTES && line < row; line++) {
          const { json, problem } = printer.next();
          batch.push({ line, offset: line, source: Buffer.from(json), problem });
          bytes += json.length + 100;
        }
        progress.bytes = before + (sum(columns.map(({ size }) => size)) * (line - first)) / rows;
        yield batch;
      }
      if (!printer.cursors.every(({ isSpent }) => isSpent)) throw new Error('a column has too many values');
    }
  } catch (error) {
    if (error instanceof ShardwrightError) throw error;
    const message = `${file.location} cannot be read as Parquet: ${messageOf(error)}. Copy or export it again.`;
    throw new ShardwrightError('INPUT_FAILED', message);
  }
}

function printerFor(file: InputFile, root: SchemaTree, unwanted: string[], nanAsNull: boolean): RowPrinter {
  try {
    return new RowPrinter(root, nanAsNull);
  } catch (error) {
    if (!(error instanceof UnsupportedColumn)) throw error;
    const { column, type } = error;
    const children = root.children.filter(
      ({ element: { name } }) => !(unwanted.includes(name) && `${column}.`.startsWith(`${name}.`)),
    );
    if (children.length < root.children.length)
      return printerFor(file, { ...root, children }, unwanted, nanAsNull);
    throw invalidSpec(
      `The column "${column}" of ${file.location} has the type ${type}, which has no exact form in JSON. Cast it when you export, or leave it out with a first step of "exclude".`,
    );
  }
}

function columnsOf(group: RowGroup, { leaves }: RowPrinter) {
  const byPath = new Map<string, ColumnMetaData | undefined>(
    group.columns.map(({ meta_data, file_path }) => [
      JSON.stringify(meta_data?.path_in_schema),
      file_path ? undefined : meta_data,
    ]),
  );
  return leaves.map((leaf) => {
    const { path } = leaf.schemaPath.at(-1) as SchemaTree;
    const metadata = byPath.get(JSON.stringify(path));
    if (!metadata) throw new Error(`the column "${path.join('.')}" is encrypted or in another file`);
    const start = Number(metadata.dictionary_page_offset || metadata.data_page_offset);
    return { leaf, metadata, start, size: Number(metadata.total_compressed_size) };
  });
}
