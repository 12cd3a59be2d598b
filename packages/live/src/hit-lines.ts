import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, NEWLINE, OPEN_OBJECT, valueEnd } from '@shardwright/sources';

const RETURN = 0x0d;
const SPACE = 0x20;
const HITS_OPEN = /"hits"\s*:\s*\[/;
const SORT = Buffer.from(',"sort":[');

export interface HitLines {
  /** The reply without its hits. */
  head: string;
  /** One hit to a line, as the cluster wrote it, less a numeric sort value. */
  lines: Buffer;
  count: number;
  /** Whole. */
  lastHit: string | undefined;
}

/** Rewrites a search reply where it lies, since parsing it would cost more than all else. Undefined if it is none. */
export function hitLinesOf(reply: Buffer): HitLines | undefined {
  // Before the hits stand only names of OpenSearch's own, and strings, whose quotes are escaped.
  const firstArray = reply.indexOf('"hits"', reply.indexOf('"hits"') + 1);
  const opening = HITS_OPEN.exec(reply.toString('latin1', firstArray, firstArray + 64));
  if (firstArray < 0 || opening?.index !== 0) return undefined;
  const first = firstArray + opening[0].length;
  // A source that was sent with line breaks comes back with them, and they can only stand between its values.
  for (const byte of [NEWLINE, RETURN])
    for (let at = reply.indexOf(byte); at >= 0; at = reply.indexOf(byte, at)) reply[at] = SPACE;

  const skipSpaces = (from: number) => {
    let at = from;
    while (reply[at] === SPACE) at++;
    return at;
  };
  let written = first;
  let count = 0;
  let at = skipSpaces(first);
  while (reply[at] === OPEN_OBJECT) {
    const end = valueEnd(reply, at);
    if (end < 0) return undefined;
    const next = skipSpaces(end);
    const isLast = reply[next] !== COMMA;
    const last = isLast && { lastHit: reply.toString('utf8', at, end), tail: reply.toString('utf8', next) };
    const kept = sortStart(reply, end) ?? end - 1;
    reply.copyWithin(written, at, kept);
    written += kept - at;
    reply[written++] = CLOSE_OBJECT;
    reply[written++] = NEWLINE;
    count++;
    if (last)
      return {
        head: reply.toString('utf8', 0, first) + last.tail,
        lines: reply.subarray(first, written),
        count,
        lastHit: last.lastHit,
      };
    at = skipSpaces(next + 1);
  }
  return count > 0
    ? undefined
    : { head: reply.toString(), lines: reply.subarray(0, 0), count, lastHit: undefined };
}

/** Where a hit that ends at `end` has `,"sort":[123]` as its last member. */
function sortStart(reply: Buffer, end: number): number | undefined {
  let at = end - 2;
  if (reply[at] !== CLOSE_ARRAY) return undefined;
  while ((reply[at - 1] as number) >= 0x30 && (reply[at - 1] as number) <= 0x39) at--;
  const start = at - SORT.length;
  for (let place = 0; place < SORT.length; place++)
    if (reply[start + place] !== SORT[place]) return undefined;
  return start;
}
