import fs from 'node:fs/promises';
import path from 'node:path';
import { invalidSpec, isJsonObject, type JsonObject, messageOf, parseJson } from '@shardwright/base';

/** Reads a JSON or YAML file that holds one object. */
export async function readConfigFile(file: string, what: string): Promise<JsonObject> {
  const bytes = await fs.readFile(file).catch((error) => {
    throw invalidSpec(`Cannot read the ${what} file ${file}: ${messageOf(error)}.`);
  });
  const fail = (problem: string) => invalidSpec(`The ${what} file ${file} ${problem}.`);
  const text = decodeText(bytes);
  if (text === undefined) throw fail('is neither UTF-8 nor UTF-16 with a byte-order mark. Save it as UTF-8');

  // JSON is YAML, and this parser names the line and refuses a repeated key.
  const { parseDocument } = await import('yaml');
  const schema = text.trimStart().startsWith('{') && path.extname(file) === '.json' ? 'json' : 'core';
  const document = parseDocument(text, { intAsBigInt: true, schema });
  // Past its first line the message quotes the file, which may hold a password.
  const problem = document.errors[0]?.message.split('\n')[0]?.replace(/:$/, '');
  if (problem) throw fail(`is not valid JSON or YAML: ${problem}`);
  const parsed: unknown = document.toJS({ reviver: (_, item) => narrowInteger(item) });
  // elasticdump writes settings as JSON inside a JSON string.
  const value = typeof parsed === 'string' && /^\{.*\}$/s.test(parsed) ? parseInner(parsed) : parsed;
  if (!isJsonObject(value)) throw fail('must hold one object');
  return value;
}

function parseInner(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

export function decodeText(bytes: Buffer): string | undefined {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return text.includes('\0') ? undefined : text.replace(/\r\n?/g, '\n');
  } catch {
    return undefined;
  }
}

function narrowInteger(value: unknown): unknown {
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** The fields that may name something for the job to read. */
export const READ_FIELDS = [
  'input',
  'mapping',
  'settings',
  'pipelines',
  'transform',
  'analysisFiles',
  'targetCa',
  'targetCert',
  'targetKey',
  'sourceCa',
  'sourceCert',
  'sourceKey',
] as const;
const PATH_FIELDS: string[] = [
  ...READ_FIELDS,
  'output',
  'opensearchHome',
  'scratchDir',
  'since',
  'report',
  'deletes',
];

/** Makes the relative paths of a spec relative to `dir`. */
export function resolveSpecPaths(spec: JsonObject, dir: string): JsonObject {
  const resolve = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(resolve);
    return typeof value === 'string' && value !== '' && !value.includes('://')
      ? path.resolve(dir, value)
      : value;
  };
  const resolveField = (field: string, value: unknown) => {
    if (field !== 'plugins' || !Array.isArray(value))
      return PATH_FIELDS.includes(field) ? resolve(value) : value;
    return value.map((plugin) => (String(plugin).endsWith('.zip') ? resolve(plugin) : plugin));
  };
  return Object.fromEntries(
    Object.entries(spec).map(([field, value]) => [field, resolveField(field, value)]),
  );
}

/** Reads a job spec. Paths in it are relative to the file. */
export async function readSpecFile(file: string): Promise<JsonObject> {
  return resolveSpecPaths(await readConfigFile(file, 'spec'), path.dirname(file));
}
