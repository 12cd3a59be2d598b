import { Hit } from '../../../input-record.js';
import { CLOSE_OBJECT, QUOTE } from './scanner.js';

const [INDEX, TYPE, ID, SCORE, ROUTING, SOURCE] = [
  '{"_index":"',
  ',"_type":"_doc"',
  ',"_id":"',
  ',"_score":null',
  ',"_routing":"',
  ',"_source":',
].map((text) => Buffer.from(text)) as [Buffer, Buffer, Buffer, Buffer, Buffer, Buffer];

/** Finds the parts of a line that is laid out as a cluster writes a hit, and makes no objects. Returns whether it was taken. */
export function hitOfferer(take: (hit: Hit) => boolean) {
  const hit = new Hit();
  let known: Buffer | undefined;
  return (chunk: Buffer, start: number, end: number, line: number): boolean => {
    if (chunk !== known) {
      known = chunk;
      hit.bytes = hit.id = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
    }
    if (!hasAt(chunk, start, INDEX)) return false;
    let at = quoteFrom(chunk, start + INDEX.length, end) + 1;
    if (hasAt(chunk, at, TYPE)) at += TYPE.length;
    if (!hasAt(chunk, at, ID)) return false;
    hit.idStart = at + ID.length;
    hit.idEnd = quoteFrom(chunk, hit.idStart, end);
    at = hit.idEnd + 1;
    if (hasAt(chunk, at, SCORE)) at += SCORE.length;
    hit.routingStart = hit.routingEnd = 0;
    if (hasAt(chunk, at, ROUTING)) {
      hit.routingStart = at + ROUTING.length;
      hit.routingEnd = quoteFrom(chunk, hit.routingStart, end);
      if (hit.routingEnd === hit.routingStart) return false;
      at = hit.routingEnd + 1;
    }
    hit.start = at + SOURCE.length;
    hit.end = end - 1;
    hit.line = line;
    return hasAt(chunk, at, SOURCE) && hit.start < hit.end && chunk[hit.end] === CLOSE_OBJECT && take(hit);
  };
}

function hasAt(bytes: Buffer, start: number, text: Buffer): boolean {
  for (let at = 0; at < text.length; at++) if (bytes[start + at] !== text[at]) return false;
  return true;
}

/** An escaped quote ends the text early, and then it has a backslash, which no taker accepts. */
function quoteFrom(bytes: Buffer, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] !== QUOTE) at++;
  return at;
}
