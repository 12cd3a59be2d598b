import { z } from 'zod';
import { checked, oneOf, text, wholeNumber } from './field-types.js';

export const FORMATS = ['jsonl', 'json', 'csv', 'tsv', 'parquet', 'elasticdump', 'bulk'] as const;
export const QUOTINGS = ['double', 'backslash', 'none', 'escape'] as const;
export const DECIMAL_MARKS = ['.', ','] as const;
export const DATE_ORDERS = ['dmy', 'mdy'] as const;

function encodingProblem(label: string): string | undefined {
  try {
    new TextDecoder(label);
    return undefined;
  } catch {
    return 'must be an encoding such as utf-8, utf-16le, windows-1252 or shift_jis';
  }
}

/** The fields of a spec that say how its files are read. Each is detected if it is left out. */
export const readOptionsSchema = z.object({
  format: oneOf(FORMATS)
    .optional()
    .describe(`${FORMATS.join(', ')} (default: detected for each file)`),
  encoding: checked(encodingProblem)
    .optional()
    .describe('of files without a byte-order mark (default: utf-8)'),
  delimiter: z
    .string()
    .regex(/^(?!["\r\n])\p{ASCII}$/u, 'must be one ASCII character, and no quote or line end')
    .optional()
    .describe('what parts CSV cells'),
  quoting: oneOf(QUOTINGS)
    .optional()
    .describe('how CSV cells are quoted: double, backslash, none, or escape for database dumps'),
  columns: z
    .array(text, 'must be a list of names')
    .min(1, 'must not be empty')
    .optional()
    .describe('names the columns of CSV without a header'),
  headerLine: wholeNumber(1).optional().describe('the line of the CSV header'),
  decimal: oneOf(DECIMAL_MARKS).optional().describe('the decimal mark in CSV: . or ,'),
  dateOrder: oneOf(DATE_ORDERS).optional().describe('how to read 01/02/2024 in CSV: dmy or mdy'),
  nullValues: z
    .array(text, 'must be a list of texts')
    .optional()
    .describe('CSV cells that stand for no value'),
  keepSpaces: z.boolean().optional().describe('keep the spaces around unquoted CSV cells'),
  comment: z
    .string()
    .regex(/^[!#-~]{1,8}$/, 'must be up to 8 ASCII characters, and no quote or space')
    .optional()
    .describe('lines of CSV or JSONL that start with this are passed over'),
  recordsAt: text
    .optional()
    .describe('the path to the array of records in a JSON file, such as data.items, or . for none'),
  extendedJson: z.boolean().optional().describe("read MongoDB's $oid, $date and their like as plain values"),
  nanAsNull: z.boolean().optional().describe('read NaN and infinities in JSON and Parquet as null'),
  folderFields: z.boolean().optional().describe('make fields of key=value folders (default: true)'),
});

export type ReadOptions = z.infer<typeof readOptionsSchema>;
