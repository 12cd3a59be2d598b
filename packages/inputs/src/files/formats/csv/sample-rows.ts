import { reasonOf } from '../../../input-record.js';
import { FrameCutter } from '../../frames.js';
import { CsvFramer, type Dialect, isComment, MAX_COLUMNS, rowText, splitCells } from './rows.js';

export interface TextSample {
  location: string;
  /** In UTF-8. */
  bytes: Buffer;
  isWhole: boolean;
  /** The delimiter that the file's name or the format calls for. */
  likely: string | undefined;
  /** Nothing says that it is CSV, so it may be a log with spaces between its cells. */
  mayBeSpaced: boolean;
}

export interface SampleRow {
  /** From 0. */
  line: number;
  nextLine: number;
  text: string;
  /** Empty for a row whose quotes are wrong. */
  cells: string[];
}

/** Those that are not empty or comments. */
export function sampleRows(
  { bytes, isWhole }: TextSample,
  dialect: Dialect,
  most = Number.POSITIVE_INFINITY,
): SampleRow[] {
  const cutter = new FrameCutter(new CsvFramer(dialect));
  const rows: SampleRow[] = [];
  for (const frames of [cutter.push(bytes), isWhole ? cutter.finish() : []]) {
    for (const { line, bytes: frame = Buffer.alloc(0) } of frames) {
      if (rows.length >= most) return rows;
      const text = rowText(frame, dialect);
      if (isComment(text, dialect)) continue;
      const row = { line, nextLine: Math.max(cutter.line, line + 1), text };
      try {
        const cells = splitCells(text, dialect, MAX_COLUMNS + 1);
        if (cells.some((cell) => cell.trim() !== '')) rows.push({ ...row, cells });
      } catch (problem) {
        reasonOf(problem);
        rows.push({ ...row, cells: [] });
      }
    }
  }
  return rows;
}

/** The most common number of cells, and how many rows have it. */
export function fitOf(rows: SampleRow[]): { width: number; rows: number } {
  const counts = new Map<number, number>();
  for (const { cells } of rows)
    if (cells.length > 0) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 0, count = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  return { width, rows: count };
}
