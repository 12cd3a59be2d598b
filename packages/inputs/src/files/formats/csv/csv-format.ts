import path from 'node:path';
import { probeText } from '../../probe-text.js';
import type { CsvReading } from '../../reading.js';
import { readText } from '../../text-records.js';
import type { Format } from '../format.js';
import { detectTable } from './detect-table.js';
import { rowReader } from './row-reader.js';
import { CsvFramer } from './rows.js';

const TABLE_SAMPLE_BYTES = 256 * 1024;
const PACKED_NAME = /(\.(gz|gzip|zst|zstd|bz2|deflate|snappy|lz4))+$/i;

export const csvFormat: Format = {
  names: ['csv', 'tsv'],
  expansion: 2,
  unitOf: () => 'line',
  framerFor: ({ csv }) => csv && new CsvFramer(csv),

  async detect(probe) {
    const { file, options } = probe;
    const { coding, text, sampleOf } = await probeText(probe);
    const extension = path.extname(file.location.replace(PACKED_NAME, '')).toLowerCase();
    const isTabbed = options.format === 'tsv' || ['.tsv', '.tab'].includes(extension);
    const isNamedTable = isTabbed || ['.csv', '.psv'].includes(extension);
    const hasJson = isNamedTable
      ? /^(\{\s*"|\[\s*\{)/.test(text)
      : /^\s*[[{]/m.test(text) || /json/.test(extension);
    if (options.format ? !/^[ct]sv$/.test(options.format) : hasJson) return undefined;

    const isTable = options.format !== undefined || isNamedTable;
    const hints = { likely: isTabbed ? '\t' : undefined, mayBeSpaced: !isTable };
    const table = detectTable({ ...(await sampleOf(TABLE_SAMPLE_BYTES)), ...hints }, options);
    if (!isTable && table.names.length <= 1) return undefined;
    const format = table.dialect.delimiter === '\t' ? 'tsv' : 'csv';
    return { reading: { format, ...coding }, table, warnings: table.warnings };
  },

  read(piece) {
    const csv = piece.reading.csv as CsvReading;
    return readText(piece, { unit: 'line', framer: new CsvFramer(csv), open: rowReader(csv) });
  },
};
