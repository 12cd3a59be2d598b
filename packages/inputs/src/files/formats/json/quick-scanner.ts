// Most records are plain: JSON objects with no escape in a key, no white space but spaces, and little depth. This
// scanner takes those four bytes at a time and makes no objects. It says nothing about any other record, which is
// then left to JsonScanner. Random tests hold the two equal.
import type { KeyPaths } from './key-paths.js';

/** The scanner may read this far past the byte that ends a line. */
export const QUICK_SLACK = 4;
export const NOT_PLAIN = -1;

const MOST_DEPTH = 64;
const [SPACE, QUOTE, COMMA, MINUS, DOT, ZERO, COLON, BACKSLASH] = [
  0x20, 0x22, 0x2c, 0x2d, 0x2e, 0x30, 0x3a, 0x5c,
] as const;
const [OPEN_ARRAY, OPEN_OBJECT, TO_CLOSE] = [0x5b, 0x7b, 2] as const;
/** Each as four bytes. "false" goes on with an "e". */
const [TRUE, FALS, NULL] = [0x65757274, 0x736c6166, 0x6c6c756e] as const;
const SCALAR = 1;

/** Where a wanted top-level key stands in the record that was scanned last. */
export class QuickMatch {
  readonly key: Buffer;
  /** At its opening quote. NOT_PLAIN if the record lacks it. */
  keyStart = NOT_PLAIN;
  valueStart = 0;
  valueEnd = 0;

  constructor(name: string) {
    this.key = Buffer.from(name);
  }
}

export class QuickScanner {
  readonly id: QuickMatch;
  readonly routing: QuickMatch;
  /** For each open object or array: its opening byte, and the two halves of its path's hash. */
  private readonly open = new Int32Array((MOST_DEPTH + 1) * 3);

  constructor(idKey: string, routingKey: string) {
    this.id = new QuickMatch(idKey);
    this.routing = new QuickMatch(routingKey);
  }

  /**
   * Returns where the object at `start` ends, or NOT_PLAIN. A line break must follow it somewhere, and QUICK_SLACK
   * bytes after that. With `paths`, a record is plain only if they hold all of its own, unless it `learns` them.
   */
  scan(view: DataView, start: number, paths?: KeyPaths, learns = false): number {
    const { open, id, routing } = this;
    if (view.getUint8(start) !== OPEN_OBJECT) return NOT_PLAIN;
    id.keyStart = routing.keyStart = NOT_PLAIN;
    let at = start;
    let top = 0;
    let low = 0;
    let high = 0;
    let isId = false;
    let isRouting = false;
    for (;;) {
      // A value, whose path has the hash in `low` and `high`.
      const valueStart = at;
      const first = view.getUint8(at);
      const opens = first === OPEN_OBJECT || first === OPEN_ARRAY;
      let kind = SCALAR;
      if (first === QUOTE) at = stringEnd(view, at + 1);
      else if (opens) kind = first;
      else if (first <= COLON) at = numberEnd(view, at);
      else {
        const word = view.getInt32(at, true);
        if (word === NULL) kind = 0;
        at =
          word === TRUE || word === NULL
            ? at + 4
            : word === FALS && view.getUint8(at + 4) === 0x65
              ? at + 5
              : NOT_PLAIN;
      }
      if (at === NOT_PLAIN) return NOT_PLAIN;
      if (paths !== undefined && !paths.has(low ^ kind, high)) {
        if (!learns) return NOT_PLAIN;
        paths.add(low ^ kind, high);
      }
      if (isId) {
        id.valueStart = valueStart;
        id.valueEnd = at;
      }
      if (isRouting) {
        routing.valueStart = valueStart;
        routing.valueEnd = at;
      }
      isId = isRouting = false;

      let hasMore = false;
      if (opens) {
        if (top === MOST_DEPTH * 3) return NOT_PLAIN;
        top += 3;
        open[top] = first;
        open[top + 1] = Math.imul(low ^ first, 0x85ebca6b) ^ (high >>> 15);
        open[top + 2] = Math.imul(high ^ first, 0xc2b2ae35) ^ (low >>> 13);
        at = afterSpaces(view, at + 1);
        hasMore = view.getUint8(at) !== first + TO_CLOSE;
      }
      while (!hasMore) {
        at = afterSpaces(view, at);
        const next = view.getUint8(at++);
        if (next === COMMA) break;
        if (next !== (open[top] as number) + TO_CLOSE) return NOT_PLAIN;
        top -= 3;
        if (top === 0) return at;
      }

      at = afterSpaces(view, at);
      low = open[top + 1] as number;
      high = open[top + 2] as number;
      if (open[top] === OPEN_ARRAY) continue;

      // A key.
      const keyStart = at;
      if (view.getUint8(at++) !== QUOTE) return NOT_PLAIN;
      for (let length = 4; length === 4; at += length) {
        let word = view.getInt32(at, true);
        const stops = stopsIn(word);
        if (stops !== 0) {
          length = bytesBefore(stops);
          word &= (1 << (length << 3)) - 1;
        }
        low = Math.imul(low ^ word, 0x9e3779b1);
        low ^= low >>> 15;
        high = Math.imul(high + word, 0x27d4eb2f);
        high ^= high >>> 13;
      }
      if (view.getUint8(at) !== QUOTE) return NOT_PLAIN;
      if (top === 3) {
        isId = isKey(view, keyStart, at, id.key);
        isRouting = isKey(view, keyStart, at, routing.key);
        if ((isId && id.keyStart !== NOT_PLAIN) || (isRouting && routing.keyStart !== NOT_PLAIN))
          return NOT_PLAIN;
        if (isId) id.keyStart = keyStart;
        if (isRouting) routing.keyStart = keyStart;
      }
      at = afterSpaces(view, at + 1);
      if (view.getUint8(at) !== COLON) return NOT_PLAIN;
      at = afterSpaces(view, at + 1);
    }
  }
}

function afterSpaces(view: DataView, start: number): number {
  let at = start;
  while (view.getUint8(at) === SPACE) at++;
  return at;
}

/** The lowest bit that is set marks the first quote, backslash or control character of four bytes. */
function stopsIn(word: number): number {
  return (
    (((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101) | (word - 0x20202020)) &
    ~word &
    0x80808080
  );
}

function bytesBefore(stops: number): number {
  return (31 - Math.clz32(stops & -stops)) >> 3;
}

function isKey(view: DataView, open: number, close: number, key: Buffer): boolean {
  if (close - open - 1 !== key.length) return false;
  for (let at = 0; at < key.length; at++) if (view.getUint8(open + 1 + at) !== key[at]) return false;
  return true;
}

function stringEnd(view: DataView, start: number): number {
  for (let at = start; at !== NOT_PLAIN; ) {
    const stops = stopsIn(view.getInt32(at, true));
    if (stops === 0) {
      at += 4;
      continue;
    }
    at += bytesBefore(stops);
    const stop = view.getUint8(at);
    if (stop === QUOTE) return at + 1;
    at = stop === BACKSLASH ? escapeEnd(view, at + 1) : NOT_PLAIN;
  }
  return NOT_PLAIN;
}

const ESCAPED = new Set(Buffer.from('"\\/bfnrt'));
const HEX = new Set(Buffer.from('0123456789abcdefABCDEF'));

function escapeEnd(view: DataView, at: number): number {
  const letter = view.getUint8(at);
  if (letter === QUOTE || ESCAPED.has(letter)) return at + 1;
  if (letter !== 0x75) return NOT_PLAIN;
  for (let digit = 1; digit <= 4; digit++) if (!HEX.has(view.getUint8(at + digit))) return NOT_PLAIN;
  return at + 5;
}

function numberEnd(view: DataView, start: number): number {
  let at = view.getUint8(start) === MINUS ? start + 1 : start;
  at = view.getUint8(at) === ZERO ? at + 1 : digitsEnd(view, at);
  if (at !== NOT_PLAIN && view.getUint8(at) === DOT) at = digitsEnd(view, at + 1);
  if (at === NOT_PLAIN || (view.getUint8(at) | 0x20) !== 0x65) return at;
  const sign = view.getUint8(at + 1);
  return digitsEnd(view, sign === MINUS || sign === 0x2b ? at + 2 : at + 1);
}

function digitsEnd(view: DataView, start: number): number {
  let at = start;
  while ((view.getUint8(at) - ZERO) >>> 0 <= 9) at++;
  return at === start ? NOT_PLAIN : at;
}
