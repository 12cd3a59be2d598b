import { invalidSpec } from '@shardwright/base';
import type { ReadOptions } from '@shardwright/spec';
import type { CsvReading } from '../../reading.js';
import { datesIn } from './dates.js';
import { detectDialect } from './detect-dialect.js';
import { logHeaderOf } from './log-header.js';
import { JSON_NUMBER } from './numbers.js';
import { type Dialect, MAX_COLUMNS } from './rows.js';
import { fitOf, type SampleRow, sampleRows, type TextSample } from './sample-rows.js';

/** An e-mail address, a URL, an IP address or a UUID. */
const NO_NAME =
  /^([^\s@]+@[^\s@]+\.\w+|https?:\/\/\S+|\d+(\.\d+){3}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i;
const COMMENT = '#';

export interface Table extends Pick<CsvReading, 'watch' | 'header' | 'skippedLines' | 'nullValues'> {
  dialect: Dialect;
  names: string[];
  /** The line of a header that was only taken for one, from 1. */
  guessedHeaderLine: number | undefined;
  rows: string[][];
  warnings: string[];
}

/** Finds the delimiter, quoting and header of a file from its start. */
export function detectTable(sample: TextSample, given: ReadOptions): Table {
  const log = logHeaderOf(sample, given);
  const options = log?.options ?? given;
  const { dialect, isDeclared, watch, warnings } = detectDialect(sample, options);
  let rows = sampleRows(sample, dialect).slice(isDeclared ? 1 : 0);
  const fail = (problem: string) => invalidSpec(`${sample.location} ${problem}.`);
  if (rows.length === 0 && !sample.isWhole)
    throw fail('has no whole row in its first 256 KiB. Check --quoting');
  const mayHaveComments = options.comment === undefined && options.headerLine === undefined;
  const uncommented = mayHaveComments ? withoutComments(rows) : undefined;
  const hasComments = uncommented !== undefined;
  rows = uncommented ?? rows;
  const hasHeader = options.columns === undefined || options.headerLine !== undefined;
  const header = hasHeader ? findHeader(rows, options.headerLine, fail) : undefined;
  const skippedLines = header?.nextLine ?? (hasComments ? (rows[0]?.line ?? 0) : isDeclared ? 1 : 0);
  const below = rows.filter(({ line }) => line >= skippedLines).map(({ cells }) => cells);
  const guessed = options.headerLine === undefined ? header : undefined;
  if (guessed && guessed !== rows[0]) {
    warnings.push(
      `The header of ${sample.location} is taken from line ${skippedLines}, and the rows above it are passed over. --header-line names another.`,
    );
  }
  const isSpacedLog = dialect.delimiter === ' ' && options.delimiter === undefined;
  return {
    dialect,
    watch: hasComments ? { ...watch, comment: COMMENT } : watch,
    names: options.columns ?? namesIn(header?.cells ?? [], below, fail),
    header: log?.header ?? header?.text,
    guessedHeaderLine: guessed && guessed.line + 1,
    skippedLines,
    nullValues: [...(options.nullValues ?? []), ...(isSpacedLog ? ['-'] : [])],
    rows: below,
    warnings,
  };
}

/**
 * Undefined unless the rows start with comments. A first line with a # is the header if it is as wide as the table,
 * unless a better one follows it.
 */
function withoutComments(rows: SampleRow[]): SampleRow[] | undefined {
  const first = rows.findIndex(({ text }) => !text.startsWith(COMMENT));
  if (first <= 0) return undefined;
  const plain = rows.filter(({ text }) => !text.startsWith(COMMENT));
  const [top, ...others] = plain.map(({ cells }) => cells);
  const { width } = fitOf(plain);
  const namesNumbers = (name: string, place: number) =>
    /^\p{L}/u.test(name) &&
    others.length > 0 &&
    others.every((cells) => JSON_NUMBER.test(cells[place] ?? ''));
  const hasOwnHeader = top?.length === width && top.some(namesNumbers);
  const areNoRows = width > 1 && rows.slice(0, first).every(({ cells }) => cells.length !== width);
  if (!hasOwnHeader && !areNoRows) return undefined;
  return rows.slice(first).filter(({ text, cells }) => !text.startsWith(COMMENT) || cells.length === width);
}

type Fail = (problem: string) => Error;

export function noHeaderAdvice(line: number): string {
  return `Name the columns with --columns, or the header with --header-line ${line}`;
}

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
  const below = rows.filter(({ line, text }) => line > header.line && text !== header.text);
  const value = header.cells.find((cell, place) =>
    isValue(
      cell,
      below.map(({ cells }) => cells[place] ?? ''),
    ),
  );
  if (value === undefined) return header;
  const line = header.line + 1;
  throw fail(`seems to have no header: line ${line} holds the value ${value}. ${noHeaderAdvice(line)}`);
}

/** Whether a cell of the first row is a value like those below it, and not their name. */
function isValue(cell: string, below: string[]): boolean {
  if (JSON_NUMBER.test(cell) || datesIn(cell, undefined).length > 0 || NO_NAME.test(cell)) return true;
  const shapeOf = (text: string) => text.replace(/\d+/g, '0').replace(/^(true|false)$/i, 'true');
  const shape = shapeOf(cell);
  return /0|^true$/.test(shape) && below.length > 0 && below.every((other) => shapeOf(other) === shape);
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
