import { invalidSpec } from '@shardwright/core';
import { QUOTINGS, type ReadOptions } from '@shardwright/spec';
import { FrameCutter } from '../frames.js';
import { reasonOf } from '../input-record.js';
import { ISO_DATE } from './dates.js';
import { JSON_NUMBER } from './numbers.js';
import { MAX_COLUMNS } from './row-reader.js';
import { CsvFramer, type Dialect, rowText, splitCells } from './rows.js';

/** The last is Hive's. */
const DELIMITERS = [',', '\t', ';', '|', '\x01'];
const ROWS_TO_JUDGE = 200;

interface SampleRow {
  /** From 0. */
  line: number;
  nextLine: number;
  text: string;
  /** Empty for a row whose quotes are wrong. */
  cells: string[];
}

export interface Table {
  dialect: Dialect;
  names: string[];
  header: string | undefined;
  skippedLines: number;
  /** How many rows above the header are passed over. */
  titleRows: number;
  rows: string[][];
}

export interface TextSample {
  location: string;
  /** In UTF-8. */
  bytes: Buffer;
  isWhole: boolean;
  /** The delimiter that the file's name or the format calls for. */
  likely: string | undefined;
}

/** Finds the delimiter, quoting and header of a file from its start. */
export function detectTable(sample: TextSample, options: ReadOptions): Table {
  const { dialect, isDeclared } = detectDialect(sample, options);
  const rows = sampleRows(sample, dialect, Number.POSITIVE_INFINITY).slice(isDeclared ? 1 : 0);
  const fail = (problem: string) => invalidSpec(`${sample.location} ${problem}.`);
  if (rows.length === 0 && !sample.isWhole)
    throw fail('has no whole row in its first 256 KiB. Check --quoting');
  const hasHeader = options.columns === undefined || options.headerLine !== undefined;
  const header = hasHeader ? findHeader(rows, options.headerLine, fail) : undefined;
  const skippedLines = header?.nextLine ?? (isDeclared ? 1 : 0);
  const below = rows.filter(({ line }) => line >= skippedLines).map(({ cells }) => cells);
  return {
    dialect,
    names: options.columns ?? namesIn(header?.cells ?? [], below, fail),
    header: header?.text,
    skippedLines,
    titleRows: header && options.headerLine === undefined ? rows.indexOf(header) : 0,
    rows: below,
  };
}

function sampleRows({ bytes, isWhole }: TextSample, dialect: Dialect, most: number): SampleRow[] {
  const cutter = new FrameCutter(new CsvFramer(dialect));
  const rows: SampleRow[] = [];
  for (const frames of [cutter.push(bytes), isWhole ? cutter.finish() : []]) {
    for (const { line, bytes: frame = Buffer.alloc(0) } of frames) {
      if (rows.length >= most) return rows;
      const text = rowText(frame);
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

function detectDialect(sample: TextSample, options: ReadOptions): { dialect: Dialect; isDeclared: boolean } {
  const text = sample.bytes.toString();
  const newline = /^[^\n]*\r[^\r\n]/.test(text) && !text.replace(/"[^"]*"/g, '').includes('\n') ? '\r' : '\n';
  const declared = /^\ufeff?"?sep=([\t -~])"?\s*?[\r\n]/i.exec(text)?.[1];
  const given = options.delimiter ?? declared;
  const keepSpaces = options.keepSpaces ?? false;

  const tries = (given ? [given] : DELIMITERS).map((delimiter) => {
    const judged = (quoting: Dialect['quoting']) => {
      const dialect: Dialect = { delimiter, quoting, newline, keepSpaces };
      return { dialect, ...fitOf(sampleRows(sample, dialect, ROWS_TO_JUDGE)) };
    };
    // One broken row must not turn the quotes of all the others into text.
    const quotings = QUOTINGS.filter((quoting) =>
      options.quoting
        ? quoting === options.quoting
        : quoting !== 'none' || (delimiter !== ',' && !hasQuotedCell(text, delimiter)),
    );
    const flaws = ({ dialect }: { dialect: Dialect }) =>
      text.includes('"') ? -fitOf(sampleRows(sample, dialect, Number.POSITIVE_INFINITY)).rows : 0;
    return quotings
      .map(judged)
      .map((one) => ({ ...one, flaws: one.width > 1 ? flaws(one) : 0 }))
      .reduce((best, one) => (one.flaws < best.flaws ? one : best));
  });
  const [best, next] = tries.filter(({ width }) => width > 1).sort((a, b) => b.rows - a.rows);
  const likely = tries.find(({ dialect }) => dialect.delimiter === sample.likely);
  const chosen = likely && likely.width > 1 && likely.rows === best?.rows ? likely : best;
  if (chosen !== likely && best && next?.rows === best.rows) {
    const both = [best, next].map(({ dialect }) => JSON.stringify(dialect.delimiter)).join(' or ');
    throw invalidSpec(`The cells of ${sample.location} may be parted by ${both}. Choose with --delimiter.`);
  }
  return {
    dialect: (chosen ?? likely ?? (tries[0] as (typeof tries)[0])).dialect,
    isDeclared: declared !== undefined,
  };
}

function hasQuotedCell(text: string, delimiter: string): boolean {
  return text.split(/[\r\n]/).some((line) => line.split(delimiter).some((cell) => /^".*"$/.test(cell)));
}

/** The most common number of cells, and how many rows have it. */
function fitOf(rows: SampleRow[]): { width: number; rows: number } {
  const counts = new Map<number, number>();
  for (const { cells } of rows)
    if (cells.length > 0) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 0, count = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  return { width, rows: count };
}

type Fail = (problem: string) => Error;

/** A title, or a row of group names, fills at most half of the table's width. */
function findHeader(rows: SampleRow[], headerLine: number | undefined, fail: Fail): SampleRow | undefined {
  if (headerLine !== undefined) {
    const row = rows.find(({ line }) => line === headerLine - 1);
    if (row?.cells.length) return row;
    throw fail(`has no header on line ${headerLine}. Check --header-line`);
  }
  if (rows.length === 0) return undefined;
  const { width } = fitOf(rows);
  const filled = ({ cells }: SampleRow) => cells.filter((cell) => cell !== '').length;
  const fullest = rows.reduce(
    (most, row) => (row.cells.length === width ? Math.max(most, filled(row)) : most),
    0,
  );
  const header = rows.find((row) => filled(row) * 2 > fullest || row.cells.length === 0);
  if (!header?.cells.length) throw fail('has wrong quotes in its header. Check --quoting and --header-line');
  const value = header.cells.find((cell) => JSON_NUMBER.test(cell) || ISO_DATE.test(cell));
  if (value === undefined) return header;
  const line = header.line + 1;
  throw fail(
    `seems to have no header: line ${line} holds the value ${value}. Name the columns with --columns, or the header with --header-line ${line}`,
  );
}

function namesIn(header: string[], rows: string[][], fail: Fail): string[] {
  if (header.length > MAX_COLUMNS) throw fail(`has more than the limit of ${MAX_COLUMNS} columns`);
  const names = header.map((name) => name.trim());
  while (names.at(-1) === '' && rows.every((cells) => !cells[names.length - 1])) names.pop();
  if (names.some((name) => name.includes('\ufffd'))) {
    throw fail('has a header that is not UTF-8. Name its code page with --encoding, such as windows-1252');
  }
  return names.map((name, place) => name || `column_${place + 1}`);
}
