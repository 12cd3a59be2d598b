import { isUtf8 } from 'node:buffer';
import { asPlainJson } from '../cluster/plain-json.js';
import { BACKSLASH, OPEN_OBJECT, QUOTE } from '../files/formats/json/scanner.js';
import { NEWLINE } from '../files/line-chunks.js';

const [RETURN, SPACE, SLASH] = [0x0d, 0x20, 0x2f];
/** A brace, a space, a comment, or the start of a byte-order mark or of UTF-16. */
const STARTS_OF_JSON = new Set([OPEN_OBJECT, SPACE, 0x09, NEWLINE, RETURN, SLASH, 0xef, 0xfe, 0xff, 0]);
const [BEFORE, AFTER] = [Buffer.from('{"_source":'), Buffer.from('\n}')];

/**
 * A stored source is as its client sent it. This gives it as a search would, on one line: a line break can only
 * stand between values, and becomes a space. Undefined for a source in SMILE, CBOR or YAML.
 */
export function jsonSourceOf(stored: Buffer): Buffer | undefined {
  if (!STARTS_OF_JSON.has(stored[0] ?? -1)) return undefined;
  if (isStrictLine(stored)) return stored;
  const source = asPlainJson(Buffer.concat([BEFORE, stored, AFTER])).subarray(BEFORE.length, -AFTER.length);
  for (const [at, byte] of source.entries()) if (byte === NEWLINE || byte === RETURN) source[at] = SPACE;
  return source;
}

function isStrictLine(bytes: Buffer): boolean {
  const { length } = bytes;
  let all = 0;
  for (let at = 0; at < length; at++) {
    const byte = bytes[at] as number;
    if (byte === QUOTE) {
      for (at++; at < length; at++) {
        const inner = bytes[at] as number;
        if (inner === QUOTE) break;
        if (inner === BACKSLASH) at++;
        all |= inner;
      }
    } else if (byte < SPACE ? byte !== 0x09 : byte === SLASH || byte >= 0x80) return false;
  }
  return all < 0x80 || isUtf8(bytes);
}
