import path from 'node:path';
import querystring from 'node:querystring';
import { canonicalJson, invalidSpec, isJsonObject, itemAt, mapConcurrently } from '@shardwright/base';
import type { ReadOptions } from '@shardwright/spec';
import type { InputFile, ListedFile } from '@shardwright/storage';
import { type RangeReader, reasonOf } from '../input-record.js';
import { type DumpedDefinition, readDumpedDefinitions } from './dump-definitions.js';
import { cellJson, type Spelling } from './formats/csv/cells.js';
import { ColumnTypes, type FieldHints } from './formats/csv/column-types.js';
import { detectFormat } from './formats/formats.js';
import type { Reading } from './reading.js';

const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';
const MOST_WARNINGS = 5;
/** The mappings and settings in the folder of an export, and in that of each of its batches. */
export const EXPORTED_INDEXES = 'exported-indexes.json';

export interface InspectedFile extends InputFile {
  /** Its place among the readings. */
  reading: number;
  /** From its key=value folders: each name, with its value as JSON. */
  fields?: [string, string][] | undefined;
}

export interface InspectedInputs {
  files: InspectedFile[];
  /** Each once, since thousands of files are read alike. */
  readings: Reading[];
  dumped: DumpedDefinition[];
  /** The folders of exports, and of their batches. */
  exports: string[];
  warnings: string[];
}

export interface Inspection {
  readerOf(file: InputFile): RangeReader;
  options: ReadOptions;
  hints: FieldHints;
  signal?: AbortSignal | undefined;
}

/** Settles how each file is read, from its start. */
export async function inspectInputs(
  listed: ListedFile[],
  { readerOf, options, hints, signal }: Inspection,
): Promise<InspectedInputs> {
  const types = new ColumnTypes(hints, options);
  const all = await mapConcurrently(listed, { limit: 16, signal }, async ({ folders, ...file }) => {
    const expectsWrappers = hints.hasCode || hints.namesTypeWrappers;
    const { reading, table, ...detected } = await detectFormat(
      file,
      readerOf(file),
      options,
      expectsWrappers,
    );
    const csv = table && types.learn(file.location, table);
    const pairs = options.folderFields === false ? [] : pairsIn(folders);
    return { file, reading: { ...reading, csv }, pairs, ...detected };
  });
  const hasDump = all.some(
    ({ reading, mayBeDefinition }) => reading.format === 'elasticdump' && !mayBeDefinition,
  );
  const isExported = ({ file }: (typeof all)[0]) => path.basename(file.location) === EXPORTED_INDEXES;
  const isDefinition = (one: (typeof all)[0]) => isExported(one) || (hasDump && one.mayBeDefinition);
  const data = all.filter((one) => !isDefinition(one));
  const beside = all.filter(isDefinition);
  assertHeadersAgree(data, options);
  const dumped = await mapConcurrently(beside, { limit: 16, signal }, ({ file, reading }) =>
    readDumpedDefinitions(file, readerOf(file), reading),
  );
  // Only an index that parses nothing takes keys such as _id in a source.
  const mappings = [...hints.mappings, ...dumped.flat().map(({ body }) => body.mappings)];
  const keepsSource =
    beside.some(isExported) ||
    mappings.some((mapping) => isJsonObject(mapping) && String(mapping.enabled) === 'false');

  const spelling: Spelling = {
    delimiter: ',',
    decimal: '.',
    dateOrder: options.dateOrder,
    nullValues: [HIVE_NULL],
  };
  for (const [name, value] of data.flatMap(({ pairs }) => pairs))
    if (value !== HIVE_NULL) types.note(name, [value], spelling);
  const readings = new Map<string, { place: number; reading: Reading }>();
  const files = data.map(({ file, reading: learnt, pairs }) => {
    const hasEnvelopes = learnt.format === 'elasticdump' || learnt.format === 'bulk';
    const csv = learnt.csv && types.readingOf(learnt.csv);
    const reading = { ...learnt, csv, ...(keepsSource && hasEnvelopes && { keepsSource }) };
    const known = readings.get(canonicalJson(reading)) ?? { place: readings.size, reading };
    readings.set(canonicalJson(reading), known);
    try {
      const fields = pairs.map(([name, value]): [string, string] => [
        name,
        cellJson(value, types.columnOf(name), spelling) ?? 'null',
      ]);
      return { ...file, reading: known.place, ...(fields.length > 0 && { fields }) };
    } catch (problem) {
      throw invalidSpec(`In a folder name of ${file.location}, ${reasonOf(problem)}.`);
    }
  });
  const warnings = [data.flatMap((one) => one.warnings), types.warnings.sort()].flatMap((some) =>
    some.slice(0, MOST_WARNINGS),
  );
  return {
    files,
    readings: [...readings.values()].map(({ reading }) => reading),
    dumped: [...new Map(dumped.flat().map((one) => [canonicalJson(one), one])).values()],
    exports: beside.filter(isExported).map(({ file }) => path.dirname(file.location)),
    warnings,
  };
}

/** Hive and Spark escape special characters with %. */
function pairsIn(folders: string[]): [string, string][] {
  return folders.flatMap((folder) => {
    const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
    return name === undefined
      ? []
      : [[querystring.unescape(name), querystring.unescape(value)] as [string, string]];
  });
}

/** Spark writes no header unless it is asked to, and each file's first row would then be lost as one. */
function assertHeadersAgree(
  files: { file: InputFile; reading: Reading }[],
  { headerLine }: ReadOptions,
): void {
  const tables = files.flatMap(({ file, reading: { csv } }) =>
    csv?.header && !csv.comment ? [{ file, names: csv.columns.map(({ name }) => name) }] : [],
  );
  if (headerLine !== undefined || tables.length === 0) return;
  const first = itemAt(tables, 0);
  const known = new Set(first.names);
  const other = tables.find(({ names }) => !names.some((name) => known.has(name)));
  if (other) {
    throw invalidSpec(
      `${first.file.location} and ${other.file.location} share no column name. If they have no header, name the columns with --columns; if they do, pass --header-line 1.`,
    );
  }
}
