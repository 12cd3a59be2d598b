// The layout of a table is guessed from its first rows. These checks hold the guess against every later row.
import { FileProblem } from '../../../input-record.js';
import type { CsvReading } from '../../reading.js';
import { escapesIn } from './escapes.js';
import { FIELDS_LINE } from './log-header.js';
import { MAX_COLUMNS, splitCells } from './rows.js';

export function assertQuotingHolds(row: string, { watch, delimiter, newline, columns }: CsvReading): void {
  if (watch?.quotes && row.includes(newline)) {
    const lines = row.split(newline);
    const isWholeRow = (line = '') => line.split(delimiter).length === columns.length;
    if (isWholeRow(lines[0]) && isWholeRow(lines.at(-1))) {
      throw new FileProblem(
        `a quote joins ${lines.length} lines that could be rows of their own, and the start of the file has no quoted cell. Pass --quoting none if its quotes are text, or --quoting double if this is one row`,
      );
    }
  }
  if (!watch?.escapes || !row.includes('\\')) return;
  const found = escapesIn(row, delimiter);
  if (found !== watch.escapes && !(found === 'clear' && watch.escapes === 'likely')) return;
  const what =
    found === 'plain'
      ? 'the file began like a database dump, and this row has a backslash that is no escape'
      : 'this row has the backslash escapes of a database dump, and the start of the file has none';
  throw new FileProblem(
    `${what}. Pass --quoting escape if it is a dump, or --quoting none if its backslashes are text`,
  );
}

const OTHER_COLUMNS =
  'a header names other columns than the first, or the same in another order. Give the job each table as a file of its own';

export function assertSameLogColumns(comment: string, { header }: CsvReading): void {
  if (FIELDS_LINE.test(comment) && FIELDS_LINE.test(header ?? '') && comment.trim() !== header?.trim())
    throw new FileProblem(OTHER_COLUMNS);
}

/** Tells the header when it comes again, however it is quoted, as it does in files that were joined. */
export function headerTest(csv: CsvReading): (cells: string[]) => boolean {
  const written = csv.header === undefined ? undefined : splitCells(csv.header, csv, MAX_COLUMNS);
  const names = written?.length === csv.columns.length ? written : csv.columns.map(({ name }) => name);
  const known = new Set(names);
  return (cells) => {
    // With one column, a value may well be the column's name.
    if (names.length < 2 || cells.length !== names.length || !cells.every((cell) => known.has(cell)))
      return false;
    if (cells.every((cell, place) => cell === names[place])) return true;
    if (new Set(cells).size === known.size) throw new FileProblem(OTHER_COLUMNS);
    return false;
  };
}
