import { type Envelope, reasonOf } from '../../../input-record.js';
import type { CsvReading } from '../../reading.js';
import { cellJson, isEmptyCell } from './cells.js';
import { assertQuotingHolds, assertSameLogColumns, headerTest } from './layout-watch.js';
import { isComment, MAX_COLUMNS, rowText, splitCells } from './rows.js';

const TOTALS = /^((grand )?totals?|sum):?$/i;
export const TOTALS_ROW = 'the last row looks like totals; delete it, or if it is a record, move it up';

export interface Row {
  source: Buffer;
  envelope?: Envelope | undefined;
  problem?: string | undefined;
  /** It is one if it is also the last. */
  mayBeTotals?: boolean;
}

/** Turns a row into a JSON object. Undefined stands for an empty row, a comment, or the header again. */
export function rowReader(csv: CsvReading): (frame: Buffer) => Row | undefined {
  const { columns, hitColumns = [], watch } = csv;
  const keys = columns.map(({ name }) =>
    hitColumns.includes(name) ? undefined : `${JSON.stringify(name)}:`,
  );
  const indexPlace = hitColumns.includes('_index') ? columns.findIndex(({ name }) => name === '_index') : -1;
  const isHeader = headerTest(csv);
  return (frame) => {
    const text = rowText(frame, csv);
    if (text === csv.header) return undefined;
    if (isComment(text, csv)) return void assertSameLogColumns(text, csv);
    if (watch) assertQuotingHolds(text, csv);
    const cells = splitCells(text, csv, MAX_COLUMNS + 1);
    const used = cells.findLastIndex((cell) => cell !== '') + 1;
    if (cells.length <= MAX_COLUMNS && (used === 0 || text.trim() === '')) return undefined;
    if (cells.length < columns.length || used > columns.length || cells.length > MAX_COLUMNS) {
      const isOneLine = !text.includes(csv.newline);
      if (watch?.comment !== undefined && text.startsWith(watch.comment) && isOneLine) return undefined;
      return { source: Buffer.from(text), problem: wrongWidth(text, cells.length, columns.length) };
    }
    if (isHeader(cells)) return undefined;
    let members = '';
    let problem: string | undefined;
    for (const [place, column] of columns.entries()) {
      if (keys[place] === undefined) continue;
      const cell = cells[place] as string;
      let json: string | undefined;
      try {
        json = cellJson(cell, column, csv);
      } catch (error) {
        problem ??= reasonOf(error);
        json = JSON.stringify(cell);
      }
      if (json !== undefined) members += `${members && ','}${keys[place]}${json}`;
    }
    const index = cells[indexPlace];
    const envelope = index === undefined || isEmptyCell(index, csv) ? undefined : { index };
    const mayBeTotals = TOTALS.test(cells[0] ?? '') && cells.includes('');
    return { source: Buffer.from(`{${members}}`), envelope, problem, mayBeTotals };
  };
}

function wrongWidth(row: string, cells: number, width: number): string {
  const comment = /^(#|\/\/|--)/.exec(row)?.[0];
  const advice =
    comment !== undefined
      ? `; if it is a comment, pass --comment '${comment}'`
      : /\\(\t|$)/.test(row)
        ? '; if the file is a database dump, pass --quoting escape'
        : ' (see --delimiter, --quoting and --header-line)';
  return `the row has ${cells > MAX_COLUMNS ? `over ${MAX_COLUMNS}` : cells} cells, where the header has ${width}${advice}`;
}
