import type { ReadOptions } from '@shardwright/spec';
import type { TextSample } from './sample-rows.js';

/** W3C's extended log format, which CloudFront and IIS write, and Zeek's. */
export const FIELDS_LINE = /^#(Fields: |fields\t)/;

/** The options that a log's own comment lines give, and the line that names its columns. Those of the user stand. */
export function logHeaderOf(
  { bytes }: TextSample,
  options: ReadOptions,
): { options: ReadOptions; header: string } | undefined {
  const lines = bytes
    .toString()
    .replace(/^\ufeff/, '')
    .split(/\r?\n/);
  const firstRow = lines.findIndex((line) => !line.startsWith('#'));
  const header = lines.slice(0, firstRow).findLast((line) => FIELDS_LINE.test(line));
  if (header === undefined || options.headerLine !== undefined) return undefined;
  const hasTabs = header.includes('\t') || lines[firstRow]?.includes('\t');
  const {
    delimiter = hasTabs ? '\t' : ' ',
    quoting = hasTabs ? 'none' : 'double',
    nullValues = [],
  } = options;
  const { columns = header.trim().split(/\s+/).slice(1), comment = '#' } = options;
  return {
    options: {
      ...options,
      delimiter,
      quoting,
      columns,
      comment,
      nullValues: [...nullValues, '-', '(empty)'],
    },
    header,
  };
}
