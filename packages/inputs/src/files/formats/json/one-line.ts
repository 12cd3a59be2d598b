import { NEWLINE } from '../../line-chunks.js';
import { BACKSLASH, isSpace, QUOTE } from './scanner.js';

const PUNCTUATION = Buffer.from('{}[],:');

/** Takes the indentation out of a value that spans lines. Invalid JSON stays invalid. */
export function onOneLine(json: Buffer): Buffer {
  if (!json.includes(NEWLINE) && !json.includes('\r')) return json;
  const kept = Buffer.allocUnsafe(json.length);
  let length = 0;
  let inString = false;
  for (let at = 0; at < json.length; at++) {
    const byte = json[at] as number;
    if (inString || !isSpace(byte)) {
      kept[length++] = byte;
      if (byte === QUOTE) inString = !inString;
      else if (byte === BACKSLASH && at + 1 < json.length) kept[length++] = json[++at] as number;
      continue;
    }
    while (isSpace(json[at + 1])) at++;
    const neighbours = [kept[length - 1], json[at + 1]];
    if (neighbours.every((next) => next !== undefined && !PUNCTUATION.includes(next))) kept[length++] = 0x20;
  }
  return kept.subarray(0, length);
}
