import { DATE_ORDERS, DECIMAL_MARKS, FORMATS, QUOTINGS } from '@shardwright/spec';
import { z } from 'zod';

const columnSchema = z.object({
  name: z.string(),
  /** A `key` is an id or routing value in a numeric field, which is never spelled anew. */
  type: z.enum(['text', 'integer', 'decimal', 'boolean', 'date', 'json', 'key']),
  /** The type comes from a sample, not from the mapping. */
  guessed: z.boolean(),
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
});

export const readingSchema = z.object({
  format: z.enum(FORMATS),
  compression: z.enum(['gzip', 'zstd']).optional(),
  /** Undefined for UTF-8. */
  encoding: z.string().optional(),
  /** Set for JSON whose records are not one to a line. */
  values: z.enum(['array', 'sequence']).optional(),
  csv: csvSchema.optional(),
  /** Set for a slice of a cluster: its size is a guess, and it can only be read whole. */
  isStream: z.boolean().optional(),
});

/** How to read one file. It is settled at job setup, so that every attempt reads alike. */
export type Reading = z.infer<typeof readingSchema>;
export type CsvReading = z.infer<typeof csvSchema>;
export type Column = z.infer<typeof columnSchema>;

export const PLAIN_JSONL: Reading = { format: 'jsonl' };

/** What the number in a record's position counts. */
export function unitOf({ format, values }: Reading): 'line' | 'record' | 'row' {
  return format === 'parquet' ? 'row' : values ? 'record' : 'line';
}

export function describeReading({ format, compression, encoding, csv }: Reading): string {
  const dialect = csv && [
    `delimiter ${JSON.stringify(csv.delimiter)}`,
    csv.quoting !== 'double' && `quoting ${csv.quoting}`,
    csv.decimal === ',' && 'decimal comma',
    csv.dateOrder && `dates ${csv.dateOrder}`,
  ];
  return [format, compression, encoding, ...(dialect ?? [])].filter(Boolean).join(', ');
}
