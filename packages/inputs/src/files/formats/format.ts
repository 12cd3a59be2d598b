import type { ReadOptions } from '@shardwright/spec';
import type { InputFile } from '@shardwright/storage';
import type { Hit, RangeReader, ReadProgress, RecordBatches } from '../../input-record.js';
import type { Segment } from '../../snapshot/snapshot-plan.js';
import type { Piece } from '../../splits.js';
import type { Framer } from '../frames.js';
import type { Reading } from '../reading.js';
import type { Table } from './csv/detect-table.js';

/** What the number in a record's position counts. */
export type Unit = 'line' | 'record' | 'row' | 'document';

export interface PieceToRead {
  file: InputFile & { segment?: Segment | undefined };
  reading: Reading;
  piece: Omit<Piece, 'file'>;
  read: RangeReader;
  progress: ReadProgress;
  /** Columns that the job drops anyway. */
  unwanted: string[];
  /**
   * Offered the lines of JSONL that is valid UTF-8, in their turn. It counts those that it takes in `progress`, and
   * returns the start of the first that it leaves. `offset` is that of the chunk in the file.
   */
  takeLines?: ((lines: { chunk: Buffer; offset: number; start: number }) => number) | undefined;
  /** Offered each document of a cluster or a snapshot, in its turn. One that it takes gives no record. */
  takeHit?: ((hit: Hit) => boolean) | undefined;
}

/** A file whose format is not known yet. */
export interface Probe {
  file: InputFile;
  read: RangeReader;
  options: ReadOptions;
  packing: Pick<Reading, 'compression' | 'innerCompressions'>;
  /** Its first bytes, unpacked. */
  head: Buffer;
  /** Whether the job names MongoDB's type wrappers, or has code that may. */
  expectsTypeWrappers: boolean;
}

export interface Detected {
  reading: Reading;
  table?: Table;
  /** It may be one of the files that elasticdump writes beside its data. */
  mayBeDefinition?: boolean;
  warnings: string[];
}

/** A family of formats that one folder reads. */
export interface Format {
  /** The values of `Reading.format` that it stands for. */
  names: Reading['format'][];
  /** Undefined if the file is of another format. Its content counts for more than its name. */
  detect(probe: Probe): Promise<Detected | undefined>;
  /** The records that start inside a piece, as JSON. */
  read(piece: PieceToRead): RecordBatches;
  /** For a file in which a record's start can be found only by reading up to it. */
  framerFor?(reading: Reading, isMidway: boolean): Framer | undefined;
  unitOf(reading: Reading): Unit;
  /** About how many bytes of JSON one unpacked byte gives. */
  expansion: number;
}
