import { JSONParse, JSONStringify } from 'json-with-bigint';

export type JsonObject = Record<string, unknown>;

/** Like JSON.parse, but an integer past 2^53 becomes a BigInt and keeps its digits. */
export function parseJson(text: string): unknown {
  return /\d{16}/.test(text) ? JSONParse(text) : JSON.parse(text);
}

/** Like JSON.stringify, but a BigInt is written as a number. */
export function stringifyJson(value: unknown, indent?: number): string {
  try {
    return JSON.stringify(value, undefined, indent);
  } catch {
    return JSONStringify(value, undefined, indent);
  }
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The same text for the same data, whatever the order of its keys. */
export function canonicalJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  if (!isJsonObject(value)) return stringifyJson(value ?? null);
  const members = Object.keys(value)
    .filter((key) => value[key] !== undefined)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonicalJson(value[key])}`);
  return `{${members.join(',')}}`;
}
