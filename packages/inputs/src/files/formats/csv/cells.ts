import { RecordProblem } from '../../../input-record.js';
import type { Column, CsvReading } from '../../reading.js';
import { datesIn } from './dates.js';
import { JSON_NUMBER, markShownBy, numbersIn } from './numbers.js';

export type Spelling = Pick<CsvReading, 'delimiter' | 'decimal' | 'dateOrder' | 'nullValues'> & Nulls;
type Nulls = Pick<CsvReading, 'nullValues'> & Partial<Pick<CsvReading, 'quoting'>>;

const NO_VALUE = /^(null|none|nan|n\/?a|#n\/a|-)$/i;
const TRUE = /^(true|t|yes|y|1)$/i;
const FALSE = /^(false|f|no|n|0)$/i;
export const TRUE_OR_FALSE = /^(true|false)$/i;
/** Such digits are a code or a phone number, unless the mapping says otherwise. */
const NOT_A_QUANTITY = /^\+|^-?0\d| /;
/** Text that OpenSearch takes for a number in a numeric field. */
const COERCED = /^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?[dDfF]?$/;
const WHOLE_NUMBER = /^-?(0|[1-9]\d*)$/;
/** In milliseconds since 1970: the years 0 and 10000. */
const [FIRST_INSTANT, LAST_INSTANT] = [-62_167_219_200_000, 253_402_387_200_000];

export function isEmptyCell(cell: string, { nullValues, quoting }: Nulls): boolean {
  // A dump's own nulls are empty by now.
  return cell === '' || (cell === '\\N' && quoting !== 'escape') || nullValues.includes(cell);
}

/** In a column of anything but text, these words mean that there is no value. */
export function saysNoValue(cell: string): boolean {
  return NO_VALUE.test(cell);
}

export function mayBeQuantity(cell: string): boolean {
  return !NOT_A_QUANTITY.test(cell);
}

/** A cell as JSON, or undefined if it has no value. */
export function cellJson(cell: string, column: Column, spelling: Spelling): string | undefined {
  if (isEmptyCell(cell, spelling)) return undefined;
  if (column.type === 'text') return JSON.stringify(cell);
  if (column.type === 'key') {
    if (column.isBinding && !WHOLE_NUMBER.test(cell) && COERCED.test(cell)) throw againstGuess(cell, column);
    return JSON_NUMBER.test(cell) ? cell : JSON.stringify(cell);
  }
  const text = cell.trim();
  if (text === '' || saysNoValue(text)) return undefined;
  if (!column.guessed && (text[0] === '[' || text[0] === '{') && isJson(text))
    return text.replace(/[\r\n]/g, ' ');
  const json = typedJson(text, column, spelling);
  if (column.isBinding && wouldChange(text, json, column)) throw againstGuess(text, column);
  // What fits no spelling goes on as text, for OpenSearch to take or refuse.
  return json ?? JSON.stringify(cell);
}

/** Whether a field of the guessed type would take the cell, and index another value. */
function wouldChange(text: string, json: string | undefined, { type }: Column): boolean {
  if (json === undefined) return type !== 'boolean' && COERCED.test(text);
  return type === 'integer' && !WHOLE_NUMBER.test(json);
}

const GUESSED_AS: Partial<Record<Column['type'], string>> = { decimal: 'decimal numbers', date: 'dates' };

function againstGuess(text: string, column: Column): RecordProblem {
  const earlier = GUESSED_AS[column.type] ?? 'whole numbers';
  return unclear(
    text,
    column,
    `is unlike the ${earlier} that the column began with; give it a type with --mapping`,
  );
}

/** A year, or milliseconds since 1970. Other digits may be a spreadsheet's day count, or seconds or microseconds. */
function isYearOrMilliseconds(digits: string): boolean {
  if (/^\d{4}$/.test(digits)) return true;
  return /^-?\d{11,}$/.test(digits) && Number(digits) >= FIRST_INSTANT && Number(digits) <= LAST_INSTANT;
}

function typedJson(text: string, column: Column, spelling: Spelling): string | undefined {
  const { type, guessed } = column;
  const isTyped = !guessed || column.isBinding;
  if (type === 'json') return undefined;
  if (type === 'boolean') {
    if (guessed && !TRUE_OR_FALSE.test(text)) return undefined;
    return TRUE.test(text) ? 'true' : FALSE.test(text) ? 'false' : undefined;
  }
  if (type === 'date') {
    if (/^-?\d+(\.\d+)?$/.test(text) && !isYearOrMilliseconds(text)) {
      throw unclear(
        text,
        column,
        "may count days, seconds or milliseconds, or smaller units; save it as a date, or set the field's format in the mapping",
      );
    }
    const [date, other] = datesIn(text, spelling.dateOrder);
    if (other) throw unclear(text, column, `may be ${date} or ${other}; pass --date-order dmy or mdy`);
    if (date === undefined && isTyped && datesIn(text, undefined).length > 0)
      throw unclear(
        text,
        column,
        `does not have the order ${spelling.dateOrder} of the file's dates (see --date-order)`,
      );
    return date && `"${date}"`;
  }
  if (guessed && !mayBeQuantity(text)) return undefined;
  const [number, other] = numbersIn(text, spelling);
  if (other) throw unclear(text, column, `may be ${number} or ${other}; pass --decimal . or --decimal ,`);
  if (number === undefined) {
    // OpenSearch would read it with a point, unlike the cells around it.
    if (JSON_NUMBER.test(text))
      throw unclear(text, column, 'has a point, and the file has decimal commas (see --decimal)');
    if (isTyped && markShownBy(text) === ',')
      throw unclear(text, column, 'has a decimal comma, and the file has points (see --decimal)');
    return undefined;
  }
  if (type === 'integer') return number.replace(/\.0+$/, '');
  // The first value decides a dynamic field's type, and 1 would make it a long.
  return guessed && !/[.eE]/.test(number) ? `${number}.0` : number;
}

function unclear(text: string, { name }: Column, doubt: string): RecordProblem {
  return new RecordProblem(`"${text.slice(0, 100)}" in the column "${name}" ${doubt}`);
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
