import { isUtf8 } from 'node:buffer';
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  isSpace,
  OPEN_OBJECT,
  QUOTE,
} from '../files/formats/json/scanner.js';
import { parseTree, type TreeObject } from '../files/formats/json/tree.js';
import { NEWLINE } from '../files/line-chunks.js';
import { asPlainJson } from './plain-json.js';

const RETURN = 0x0d;
const SPACE = 0x20;
const SLASH = 0x2f;
const HITS_OPEN = /"hits"\s*:\s*\[/;
const SORT = Buffer.from(',"sort":[');

export interface HitLines {
  /** The reply without its hits. */
  head: string;
  /** One hit to a line, as the cluster wrote it, less numeric sort values. */
  lines: Buffer;
  count: number;
  /** Whole. */
  lastHit: string | undefined;
  /** The hits at the end that share their first sort value: how many, where in `lines`, and the value before theirs. */
  lastTies: { count: number; start: number; before: number | undefined };
}

type Bounds = [start: number, end: number];

/** Rewrites a search reply where it lies, since parsing it would cost more than all else. Undefined if it is none. */
export function hitLinesOf(reply: Buffer): HitLines | undefined {
  return (isUtf8(reply) && linesOfPlain(reply)) || linesOfPlain(asPlainJson(reply));
}

/** It changes nothing unless it succeeds. */
function linesOfPlain(reply: Buffer): HitLines | undefined {
  // Before the hits stand only names of OpenSearch's own, and strings, whose quotes are escaped.
  const firstArray = reply.indexOf('"hits"', reply.indexOf('"hits"') + 1);
  const opening = HITS_OPEN.exec(reply.toString('latin1', firstArray, firstArray + 64));
  if (firstArray < 0 || opening?.index !== 0) return undefined;
  const first = firstArray + opening[0].length;
  const hits: Bounds[] = [];
  const view = new DataView(reply.buffer, reply.byteOffset, reply.length);
  let at = skipSpaces(reply, first);
  for (let hasMore = reply[at] === OPEN_OBJECT; hasMore; ) {
    const end = reply[at] === OPEN_OBJECT ? plainObjectEnd(view, at) : -1;
    if (end < 0) return undefined;
    hits.push([at, end]);
    at = skipSpaces(reply, end);
    hasMore = reply[at] === COMMA;
    if (hasMore) at = skipSpaces(reply, at + 1);
  }
  if (reply[at] !== CLOSE_ARRAY) return undefined;

  const head = reply.toString('utf8', 0, first) + reply.toString('utf8', at);
  const last = hits.at(-1);
  const lastHit = last && reply.toString('utf8', ...last);
  const lastTies = { ...tiesAtEnd(reply, hits), start: 0 };
  // A source that was sent with line breaks comes back with them, and they can only stand between its values.
  for (const byte of [NEWLINE, RETURN])
    for (let place = reply.indexOf(byte); place >= 0; place = reply.indexOf(byte, place))
      reply[place] = SPACE;
  let written = first;
  for (let number = 0; number < hits.length; number++) {
    const [start, end] = hits[number] as Bounds;
    if (number === hits.length - lastTies.count) lastTies.start = written - first;
    const kept = sortStart(reply, end) ?? end - 1;
    reply.copyWithin(written, start, kept);
    written += kept - start;
    reply[written++] = CLOSE_OBJECT;
    reply[written++] = NEWLINE;
  }
  return { head, lines: reply.subarray(first, written), count: hits.length, lastHit, lastTies };
}

function skipSpaces(reply: Buffer, from: number): number {
  let at = from;
  while (isSpace(reply[at])) at++;
  return at;
}

/** -1 if the bytes end first, or have something between their values that JSON does not allow there. */
function plainObjectEnd(bytes: DataView, start: number): number {
  const length = bytes.byteLength;
  for (let at = start, depth = 0; at < length; at++) {
    const byte = bytes.getUint8(at);
    if (byte === QUOTE) {
      for (at++; at < length; at++) {
        while (at + 4 < length && !hasQuoteOrBackslash(bytes.getInt32(at, true))) at += 4;
        const inner = bytes.getUint8(at);
        if (inner === QUOTE) break;
        if (inner === BACKSLASH) at++;
      }
    } else if (byte === OPEN_OBJECT) depth++;
    else if (byte === CLOSE_OBJECT && --depth === 0) return at + 1;
    else if (byte === SLASH || byte === 0 || byte >= 0x80) return -1;
  }
  return -1;
}

function hasQuoteOrBackslash(word: number): boolean {
  return (
    ((((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101)) & ~word & 0x80808080) !== 0
  );
}

function tiesAtEnd(reply: Buffer, hits: Bounds[]): { count: number; before: number | undefined } {
  const values: number[] = [];
  for (const [start, end] of hits.toReversed()) {
    const sort = sortStart(reply, end);
    const text =
      sort === undefined ? sortOf(reply.toString('utf8', start, end)) : reply.toString('latin1', sort, end);
    const value = Number(/\d+/.exec(text)?.[0]);
    if (values.length > 0 && value !== values[0]) return { count: values.length, before: value };
    values.push(value);
  }
  return { count: values.length, before: undefined };
}

export function sortOf(hit: string): string {
  return String((parseTree(hit, 1) as TreeObject).get('sort') ?? '');
}

/** Where a hit that ends at `end` has the like of `,"sort":[123,4]` as its last member. */
function sortStart(reply: Buffer, end: number): number | undefined {
  let at = end - 2;
  if (reply[at] !== CLOSE_ARRAY) return undefined;
  const isInList = (byte = 0) => byte === COMMA || (byte >= 0x30 && byte <= 0x39);
  while (isInList(reply[at - 1])) at--;
  const start = at - SORT.length;
  for (let place = 0; place < SORT.length; place++)
    if (reply[start + place] !== SORT[place]) return undefined;
  return start;
}
