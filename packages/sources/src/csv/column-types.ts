import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/core';
import type { ReadOptions } from '@shardwright/spec';
import type { Column, CsvReading } from '../reading.js';
import { isEmptyCell, mayBeQuantity, type Spelling, saysNoValue, TRUE_OR_FALSE } from './cells.js';
import { datesIn, orderShownBy } from './dates.js';
import type { Table } from './detect-table.js';
import { markShownBy, numbersIn } from './numbers.js';

/** What the job knows of its fields before it has read any. */
export interface FieldHints {
  mappings: JsonObject[];
  /** The fields of ids and routing values. */
  keys: string[];
  /** Other fields that the spec names. */
  named: string[];
  /** The name that a column has after the spec's steps. */
  renamed(column: string): string;
}

type ColumnType = Column['type'];

const DEFAULT_DATE_FORMAT = /^((strict_)?date_optional_time(_nanos)?|epoch_millis)$/;
const TYPES: [RegExp, ColumnType][] = [
  [/^(long|integer|short|byte|unsigned_long)$/, 'integer'],
  [/^(double|float|half_float|scaled_float|rank_feature)$/, 'decimal'],
  [/^boolean$/, 'boolean'],
  [/^date(_nanos)?$/, 'date'],
  [/^(object|nested|flat_object|join|knn_vector|rank_features|percolator|(geo|xy)_.+|.+_range)$/, 'json'],
];

function mappedTypes(mapping: JsonObject, prefix = ''): [string, ColumnType][] {
  return Object.entries(isJsonObject(mapping.properties) ? mapping.properties : {}).flatMap(
    ([name, field]) => {
      if (!isJsonObject(field)) return [];
      const type = TYPES.find(([pattern]) => pattern.test(String(field.type ?? 'object')))?.[1] ?? 'text';
      const formats = String(field.format ?? 'date_optional_time').split('||');
      // A field with a format of its own gets its cells as they are.
      const isIso =
        formats.every((one) => DEFAULT_DATE_FORMAT.test(one)) && formats.join() !== 'epoch_millis';
      const own: [string, ColumnType] = [prefix + name, type === 'date' && !isIso ? 'text' : type];
      return [own, ...mappedTypes(field, `${prefix}${name}.`)];
    },
  );
}

/**
 * Gives each column a type: the mapping's, or else the one that fits its cells in the samples of all files.
 * Call `learn` for every table, and then `readingOf`.
 */
export class ColumnTypes {
  private readonly mapped: Map<string, ColumnType>;
  private readonly known: Set<string>;
  private readonly byLowerCase = new Map<string, string>();
  private readonly guesses = new Map<string, Set<ColumnType>>();

  constructor(
    private readonly hints: FieldHints,
    private readonly options: ReadOptions,
  ) {
    this.mapped = new Map(hints.mappings.flatMap((mapping) => mappedTypes(mapping)));
    this.known = new Set([...this.mapped.keys(), ...hints.keys, ...hints.named, '_id', '_routing']);
    for (const name of this.known) this.byLowerCase.set(name.toLowerCase(), name);
  }

  /** Returns what is needed of the table later, which is far less than its rows. */
  learn(location: string, { dialect, names: written, rows, header, skippedLines }: Table): CsvReading {
    const names = written.map((name) =>
      this.known.has(name) ? name : (this.byLowerCase.get(name.toLowerCase()) ?? name),
    );
    const seen = new Set<string>();
    const twice = names.find((name) => seen.size === seen.add(name).size);
    if (twice !== undefined) {
      throw invalidSpec(
        `${location} has two columns named "${twice}". Rename one, or name all with --columns and --header-line.`,
      );
    }
    const nullValues = this.options.nullValues ?? [];
    const whole = rows.filter((cells) => cells.length >= names.length && cells[0] !== written[0]);
    const cells = names.map((_, place) =>
      whole
        .map((row) => row[place]?.trim() ?? '')
        .filter((cell) => !isEmptyCell(cell, { nullValues }) && !saysNoValue(cell)),
    );
    const spelling = {
      delimiter: dialect.delimiter,
      nullValues,
      ...this.spellingOf(names, cells, dialect.delimiter),
    };
    for (const [place, name] of names.entries()) this.note(name, cells[place] ?? [], spelling);
    const columns = names.map((name): Column => ({ name, type: 'text', guessed: true }));
    return { ...dialect, ...spelling, header, skippedLines, columns };
  }

  note(name: string, cells: string[], spelling: Spelling): void {
    const guesses = this.guesses.get(name) ?? new Set();
    this.guesses.set(name, guesses);
    if (this.typeInMapping(name)) return;
    for (const cell of cells) if (!guesses.has('text')) guesses.add(guessType(cell, spelling));
  }

  readingOf(learnt: CsvReading): CsvReading {
    return { ...learnt, columns: learnt.columns.map(({ name }) => this.columnOf(name)) };
  }

  columnOf(name: string): Column {
    const mapped = this.typeInMapping(name);
    const guesses = [...(this.guesses.get(name) ?? [])];
    const isNumeric = (type: ColumnType) => type === 'integer' || type === 'decimal';
    const guess =
      guesses.length > 1 ? (guesses.every(isNumeric) ? 'decimal' : 'text') : (guesses[0] ?? 'text');
    const type = mapped ?? guess;
    const isKey = [name, this.hints.renamed(name)].some((one) =>
      [...this.hints.keys, '_id', '_routing'].includes(one),
    );
    return { name, type: isKey ? (isNumeric(type) ? 'key' : 'text') : type, guessed: mapped === undefined };
  }

  private typeInMapping(name: string): ColumnType | undefined {
    return this.mapped.get(this.hints.renamed(name));
  }

  /** The decimal mark and the order of dates, where the file's cells show one and no other. */
  private spellingOf(names: string[], cells: string[][], delimiter: string) {
    const { decimal, dateOrder } = this.options;
    const cellsOf = (types: ColumnType[], fits: (cell: string) => boolean) =>
      names.flatMap((name, place) => {
        const mapped = this.typeInMapping(name);
        return (mapped ? types.includes(mapped) : cells[place]?.every(fits)) ? (cells[place] ?? []) : [];
      });
    const only = <Value>(shown: (Value | undefined)[]) => {
      const values = new Set(shown.filter((value) => value !== undefined));
      return values.size === 1 ? [...values][0] : undefined;
    };
    const numbers = cellsOf(['integer', 'decimal'], (cell) => looksLikeNumber(cell, { delimiter }));
    const dates = cellsOf(['date'], (cell) => datesIn(cell, undefined).length > 0);
    // Nobody writes the month first between points.
    const byPoints = dates.some((cell) => /^\d\d?\.\d\d?\./.test(cell)) ? 'dmy' : undefined;
    return {
      decimal: decimal ?? only(numbers.map(markShownBy)),
      dateOrder: dateOrder ?? only(dates.map(orderShownBy)) ?? byPoints,
    };
  }
}

/** Without a mapping, 192.168.100.200 is an address, and among comma-separated cells "1,2" is a list. */
function looksLikeNumber(cell: string, file: Pick<Spelling, 'delimiter' | 'decimal'>): boolean {
  const needsComma = file.decimal === undefined && markShownBy(cell) === ',';
  if (needsComma && (file.delimiter === ',' || /^\d+(\.\d+){3}$/.test(cell))) return false;
  return mayBeQuantity(cell) && numbersIn(cell, file).length > 0;
}

function guessType(cell: string, spelling: Spelling): ColumnType {
  if (TRUE_OR_FALSE.test(cell)) return 'boolean';
  if (!looksLikeNumber(cell, spelling)) return datesIn(cell, spelling.dateOrder).length > 0 ? 'date' : 'text';
  const [number = ''] = numbersIn(cell, spelling);
  if (/[.eE]/.test(number)) return 'decimal';
  return number.length < 19 || BigInt.asIntN(64, BigInt(number)) === BigInt(number) ? 'integer' : 'text';
}
