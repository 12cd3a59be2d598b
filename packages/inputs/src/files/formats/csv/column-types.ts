import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';
import type { ReadOptions } from '@shardwright/spec';
import type { Column, CsvReading } from '../../reading.js';
import { isEmptyCell, mayBeQuantity, type Spelling, saysNoValue, TRUE_OR_FALSE } from './cells.js';
import { datesIn, orderShownBy } from './dates.js';
import { noHeaderAdvice, type Table } from './detect-table.js';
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
  /** Whether a step takes the column out. */
  isExcluded?(column: string): boolean;
  /** Whether code or a pipeline may make any field out of any other. */
  hasCode?: boolean;
  /** Whether the job names keys such as $date, and so expects MongoDB's wrappers as they stand. */
  namesTypeWrappers?: boolean;
}

type ColumnType = Column['type'];
/** 12E3 is a number among decimals, and otherwise a code. */
type Guess = ColumnType | 'code';

const HIT_COLUMNS = ['_index', '_type', '_score', '_ignored', '_version'];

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
  private readonly guesses = new Map<string, Set<Guess>>();
  private readonly mapsNewFields: boolean;
  readonly warnings: string[] = [];

  constructor(
    private readonly hints: FieldHints,
    private readonly options: ReadOptions,
  ) {
    this.mapped = new Map(hints.mappings.flatMap((mapping) => mappedTypes(mapping)));
    this.known = new Set([...this.mapped.keys(), ...hints.keys, ...hints.named, '_id', '_routing']);
    this.mapsNewFields = hints.mappings.every(
      ({ dynamic, enabled }) => String(dynamic) !== 'false' && String(enabled) !== 'false',
    );
    for (const name of this.known) this.byLowerCase.set(name.toLowerCase(), name);
  }

  /** Returns what is needed of the table later, which is far less than its rows. */
  learn(location: string, table: Table): CsvReading {
    const { dialect, names: written, rows, header, skippedLines, watch } = table;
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
    this.checkHeader(location, names, table);
    const readsIndex = this.hints.hasCode || this.known.has('_index');
    const isKibana =
      names.includes('_index') && (names.includes('_score') || (names.includes('_id') && !readsIndex));
    const isUsed = (name: string) => this.known.has(name) && name !== '_index';
    const isMoved = (name: string) => this.hints.renamed(name) !== name;
    const hitColumns = isKibana
      ? names.filter((name) => HIT_COLUMNS.includes(name) && !isUsed(name) && !isMoved(name))
      : undefined;
    const nullValues = [...table.nullValues, ...(isKibana ? ['-'] : [])];
    const whole = rows.filter((cells) => cells.length >= names.length && cells[0] !== written[0]);
    const cells = names.map((_, place) =>
      whole
        .map((row) => row[place]?.trim() ?? '')
        .filter((cell) => !isEmptyCell(cell, { ...dialect, nullValues }) && !saysNoValue(cell)),
    );
    const spelling = {
      delimiter: dialect.delimiter,
      nullValues,
      ...this.spellingOf(names, cells, dialect.delimiter),
    };
    for (const [place, name] of names.entries()) this.note(name, cells[place] ?? [], spelling);
    this.warnOfSpellings(location, names, cells);
    const columns = names.map((name): Column => ({ name, type: 'text', guessed: true }));
    return { ...dialect, ...spelling, header, skippedLines, columns, hitColumns, watch };
  }

  /** A first row of words may be a record. It would then be lost, and its words would name the fields. */
  private checkHeader(location: string, names: string[], { guessedHeaderLine: line }: Table): void {
    const isKnown = (name: string) => this.known.has(name) || this.typeInMapping(name) !== undefined;
    if (line === undefined || this.mapped.size === 0 || this.hints.hasCode || names.some(isKnown)) return;
    const doubt = `${location} may have no header: line ${line} names no field of the mapping. ${noHeaderAdvice(line)}.`;
    if (this.mapped.size >= names.length) throw invalidSpec(doubt);
    this.warnings.push(doubt);
  }

  private warnOfSpellings(location: string, names: string[], cells: string[][]): void {
    for (const [place, name] of names.entries()) {
      const own = cells[place] ?? [];
      if (own.some((cell) => /^\w{3} \d\d?, \d{4} @ /.test(cell))) {
        this.warnings.push(
          `Kibana wrote the times of "${name}" in ${location} without a time zone, and they are read as UTC.`,
        );
      }
      if (this.columnOf(name).type !== 'decimal' || this.typeInMapping(name)) continue;
      const all = new Set(own);
      const twin = own.find((cell) => /\.\d*[1-9]$/.test(cell) && all.has(`${cell}0`));
      if (twin === undefined) continue;
      this.warnings.push(
        `The column "${name}" of ${location} has both ${twin} and ${twin}0, which are indexed as one number. If they are codes, map it as a keyword with --mapping.`,
      );
    }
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
    const seen = this.guesses.get(name) ?? new Set();
    const guesses = [...seen].map((one) => (one !== 'code' ? one : seen.has('decimal') ? 'decimal' : 'text'));
    const isNumeric = (type: ColumnType) => type === 'integer' || type === 'decimal';
    const guess =
      guesses.length > 1 ? (guesses.every(isNumeric) ? 'decimal' : 'text') : (guesses[0] ?? 'text');
    const type = mapped ?? guess;
    const isKey = [name, this.hints.renamed(name)].some((one) =>
      [...this.hints.keys, '_id', '_routing'].includes(one),
    );
    const column: Column = {
      name,
      type: isKey ? (isNumeric(type) ? 'key' : 'text') : type,
      guessed: !mapped,
    };
    const isField = !['_id', '_routing'].includes(this.hints.renamed(name));
    const canChange = isKey ? isField && type === 'integer' : type !== 'text' && type !== 'boolean';
    const getsField = !mapped && this.mapsNewFields && !this.hints.isExcluded?.(name);
    return getsField && canChange ? { ...column, isBinding: true } : column;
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

function guessType(cell: string, spelling: Spelling): Guess {
  if (/^[1-9]\d*[eE]\d+$|^0[eE]\d+$/.test(cell)) return 'code';
  if (TRUE_OR_FALSE.test(cell)) return 'boolean';
  if (!looksLikeNumber(cell, spelling)) return datesIn(cell, spelling.dateOrder).length > 0 ? 'date' : 'text';
  const [number = ''] = numbersIn(cell, spelling);
  if (/[.eE]/.test(number)) return 'decimal';
  return number.length < 19 || BigInt.asIntN(64, BigInt(number)) === BigInt(number) ? 'integer' : 'text';
}
