import { createHash } from 'node:crypto';
import { canonicalJson } from './json.js';

/** A short, stable name for a piece of JSON data, in lower-case hex. */
export function digestOf(value: unknown, length = 16): string {
  return createHash('sha256').update(canonicalJson(value)).digest('hex').slice(0, length);
}
