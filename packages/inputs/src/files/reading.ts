import { DATE_ORDERS, DECIMAL_MARKS, FORMATS, QUOTINGS } from '@shardwright/spec';
import { z } from 'zod';
import { COMPRESSION_NAMES } from './packing/compressions.js';

const columnSchema = z.object({
  name: z.string(),
  /** A `key` is an id or routing value in a numeric field, which is never spelled anew. */
  type: z.enum(['text', 'integer', 'decimal', 'boolean', 'date', 'json', 'key']),
  /** The type comes from a sample, not from the mapping. */
  guessed: z.boolean(),
  /** The guess decides the field's type, so a cell that OpenSearch would turn into another value is bad. */
  isBinding: z.boolean().optional(),
});

const csvSchema = z.object({
  delimiter: z.string(),
  quoting: z.enum(QUOTINGS),
  newline: z.enum(['\n', '\r']),
  /** The header and whatever is above it. */
  skippedLines: z.int(),
  header: z.string().optional(),
  columns: z.array(columnSchema),
  decimal: z.enum(DECIMAL_MARKS).optional(),
  dateOrder: z.enum(DATE_ORDERS).optional(),
  nullValues: z.array(z.string()),
  keepSpaces: z.boolean(),
  comment: z.string().optional(),
  /** Kibana's columns about a hit, which are no fields of its document. */
  hitColumns: z.array(z.string()).optional(),
  /** What the sample left open. */
  watch: z
    .object({
      /** It had no quoted cell, so a quote may be text. */
      quotes: z.boolean().optional(),
      /** The backslashes that would contradict its quoting. */
      escapes: z.enum(['likely', 'clear', 'plain']).optional(),
      /** It began with such comments. A later line that starts so is one, unless it is a whole row. */
      comment: z.string().optional(),
    })
    .optional(),
});

export const readingSchema = z.object({
  /** `hits` are those of a cluster's slice, and a `segment` is in a snapshot. */
  format: z.enum([...FORMATS, 'hits', 'segment']),
  compression: z.enum(COMPRESSION_NAMES).optional(),
  /** Of a file that was packed more than once, from the outside in. */
  innerCompressions: z.array(z.enum(COMPRESSION_NAMES)).optional(),
  /** Undefined for UTF-8. */
  encoding: z.string().optional(),
  /** Set for JSON whose records are not one to a line. */
  values: z.enum(['array', 'sequence']).optional(),
  /** The path to the records within each of those values. */
  recordsAt: z.string().optional(),
  extendedJson: z.boolean().optional(),
  nanAsNull: z.boolean().optional(),
  comment: z.string().optional(),
  /** Set for hits whose `_source` is whole as it is, whatever keys it has. */
  keepsSource: z.boolean().optional(),
  csv: csvSchema.optional(),
  /** Set for a slice of a cluster: its size is a guess, and it can only be read whole. */
  isStream: z.boolean().optional(),
});

/** How to read one file. It is settled at job setup, so that every attempt reads alike. */
export type Reading = z.infer<typeof readingSchema>;
export type CsvReading = z.infer<typeof csvSchema>;
export type Column = z.infer<typeof columnSchema>;

export const PLAIN_JSONL: Reading = { format: 'jsonl' };

export function describeReading(reading: Reading): string {
  const { format, compression, innerCompressions = [], encoding, recordsAt, extendedJson, csv } = reading;
  const layout = [recordsAt && `records at ${recordsAt}`, extendedJson && 'extended JSON'];
  const dialect = csv && [
    `delimiter ${JSON.stringify(csv.delimiter)}`,
    csv.quoting !== 'double' && `quoting ${csv.quoting}`,
    csv.decimal === ',' && 'decimal comma',
    csv.dateOrder && `dates ${csv.dateOrder}`,
  ];
  return [format, compression, ...innerCompressions, encoding, ...layout, ...(dialect ?? [])]
    .filter(Boolean)
    .join(', ');
}
