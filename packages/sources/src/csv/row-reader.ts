import { reasonOf } from '../input-record.js';
import type { CsvReading } from '../reading.js';
import { cellJson } from './cells.js';
import { rowText, splitCells } from './rows.js';

export const MAX_COLUMNS = 20_000;
const TOTALS = /^((grand )?totals?|sum):?$/i;
export const TOTALS_ROW = 'the last row looks like totals; delete it, or if it is a record, move it up';

export interface Row {
  source: Buffer;
  problem?: string | undefined;
  /** It is one if it is also the last. */
  mayBeTotals?: boolean;
}

/** Turns a row into a JSON object. Undefined stands for an empty row, or the header again. */
export function rowReader(csv: CsvReading): (frame: Buffer) => Row | undefined {
  const { columns } = csv;
  const keys = columns.map(({ name }) => `${JSON.stringify(name)}:`);
  return (frame) => {
    const text = rowText(frame);
    if (text === csv.header) return undefined;
    const cells = splitCells(text, csv, MAX_COLUMNS + 1);
    const used = cells.findLastIndex((cell) => cell !== '') + 1;
    if (cells.length <= MAX_COLUMNS && (used === 0 || text.trim() === '')) return undefined;
    if (cells.length < columns.length || used > columns.length || cells.length > MAX_COLUMNS) {
      const problem = `the row has ${cells.length > MAX_COLUMNS ? `over ${MAX_COLUMNS}` : cells.length} cells, where the header has ${columns.length} (see --delimiter, --quoting and --header-line)`;
      return { source: Buffer.from(text), problem };
    }
    let members = '';
    let problem: string | undefined;
    for (const [place, column] of columns.entries()) {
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
    const mayBeTotals = TOTALS.test(cells[0] ?? '') && cells.includes('');
    return { source: Buffer.from(`{${members}}`), problem, mayBeTotals };
  };
}
