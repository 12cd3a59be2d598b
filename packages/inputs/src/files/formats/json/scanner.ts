import { RecordProblem } from '../../../input-record.js';

/** OpenSearch's JSON parser stops at the same depth. */
export const MAX_DEPTH = 1000;

/** Keys, objects and arrays together. Far more would take gigabytes to parse, here or on the sidecar. */
export const MAX_PARTS = 2_000_000;

/** Where a wanted field stands in the line that was scanned last. */
export class FieldMatch {
  readonly path: Buffer;
  count = 0;
  keyStart = 0;
  valueStart = 0;
  valueEnd = 0;
  /** Whether the value is a string with no escape. */
  isPlain = false;

  constructor(readonly name: string) {
    this.path = Buffer.from(name);
  }
}

export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const BACKSLASH = 0x5c;
const COLON = 0x3a;
const DOT = 0x2e;
const MINUS = 0x2d;
const PLUS = 0x2b;
const ZERO = 0x30;
const NINE = 0x39;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
const LOWER_E = 0x65;
const LOWER_U = 0x75;
const ESCAPES = Buffer.from('"\\/bfnrt');
const LITERALS = [Buffer.from('true'), Buffer.from('false'), Buffer.from('null')];
const NULL_START = 0x6e;

/** A path that the current value is not on. */
const OFF_PATH = -1;

export function isSpace(byte: number | undefined): boolean {
  return (byte as number) <= 0x20 && (byte === 0x20 || byte === 0x09 || byte === 0x0d || byte === 0x0a);
}

/**
 * Checks that a line is one JSON object and finds two fields in it, without building any value:
 * numbers keep their digits and the line passes on unchanged. The end of the buffer is valid nowhere
 * inside it, so no loop needs a bounds check.
 */
export class JsonScanner {
  readonly id: FieldMatch;
  readonly routing: FieldMatch;
  /** A hash of the keys and nesting. Records that share it give values to the same fields. */
  shape = 0;
  private bytes: Buffer = Buffer.alloc(0);
  private parts = 0;
  private sawEscape = false;

  constructor(idPath: string, routingPath: string) {
    this.id = new FieldMatch(idPath);
    this.routing = new FieldMatch(routingPath);
  }

  /** Throws a RecordProblem for a line that is not one JSON object. */
  scan(bytes: Buffer): void {
    this.bytes = bytes;
    this.parts = 0;
    this.shape = 0;
    this.id.count = 0;
    this.routing.count = 0;
    const first = this.skipSpace(0);
    if (bytes[first] !== OPEN_OBJECT)
      throw new RecordProblem(`the line is not a JSON object${this.adviceAt(first)}`);
    // One read past the end would have every read compiled for that case.
    for (let after = this.object(first, 1, 0, 0); after < bytes.length; after++)
      if (!isSpace(bytes[after])) throw this.unexpected(after, 'the end of the line');
    if (this.parts > MAX_PARTS) {
      throw new RecordProblem(
        `the record has ${this.parts} keys, objects and arrays; the limit is ${MAX_PARTS}`,
      );
    }
  }

  /** `idAt` and `routingAt` say how many bytes of each path the enclosing keys have matched. */
  private object(open: number, depth: number, idAt: number, routingAt: number): number {
    const { bytes } = this;
    this.mix(OPEN_OBJECT);
    let at = this.skipSpace(open + 1);
    if (bytes[at] !== CLOSE_OBJECT) {
      for (;;) {
        at = this.skipSpace(this.member(at, depth, idAt, routingAt));
        if (bytes[at] !== COMMA) break;
        at = this.skipSpace(at + 1);
      }
      if (bytes[at] !== CLOSE_OBJECT) throw this.unexpected(at, '"," or "}"');
    }
    this.mix(CLOSE_OBJECT);
    return at + 1;
  }

  private member(keyStart: number, depth: number, idAt: number, routingAt: number): number {
    const { bytes } = this;
    if (bytes[keyStart] !== QUOTE) throw this.unexpected(keyStart, 'a key in double quotes');
    this.sawEscape = false;
    this.parts++;
    const keyEnd = this.string(keyStart);
    let { shape } = this;
    for (let at = keyStart; at < keyEnd; at++) shape = mixed(shape, bytes[at] as number);
    this.shape = shape;
    const idNext = this.follow(this.id.path, idAt, keyStart, keyEnd);
    const routingNext = this.follow(this.routing.path, routingAt, keyStart, keyEnd);

    const colon = this.skipSpace(keyEnd);
    if (bytes[colon] !== COLON) throw this.unexpected(colon, '":"');
    const valueStart = this.skipSpace(colon + 1);
    const valueEnd = this.value(valueStart, depth, idNext, routingNext);
    if (isScalarValue(bytes[valueStart])) this.mix(COLON);

    if (idNext > this.id.path.length) this.note(this.id, keyStart, valueStart, valueEnd);
    if (routingNext > this.routing.path.length) this.note(this.routing, keyStart, valueStart, valueEnd);
    return valueEnd;
  }

  private note(match: FieldMatch, keyStart: number, valueStart: number, valueEnd: number): void {
    match.count++;
    match.keyStart = keyStart;
    match.valueStart = valueStart;
    match.valueEnd = valueEnd;
    match.isPlain = this.bytes[valueStart] === QUOTE && !this.sawEscape;
  }

  /** A key may match several steps of a path at once, since "a.b" names the same field as b inside a. */
  private follow(path: Buffer, matched: number, keyStart: number, keyEnd: number): number {
    if (matched === OFF_PATH) return OFF_PATH;
    if (!this.sawEscape) return advance(path, matched, this.bytes, keyStart + 1, keyEnd - 1);
    const key = Buffer.from(JSON.parse(this.bytes.toString('utf8', keyStart, keyEnd)));
    return advance(path, matched, key, 0, key.length);
  }

  private value(at: number, depth: number, idAt: number, routingAt: number): number {
    const first = this.bytes[at];
    if (first === QUOTE) return this.string(at);
    if (first === MINUS || isDigit(first)) return this.number(at);
    if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) return this.literal(at);
    this.parts++;
    if (depth === MAX_DEPTH)
      throw new RecordProblem(`the record is nested more than ${MAX_DEPTH} levels deep`);
    return first === OPEN_OBJECT ? this.object(at, depth + 1, idAt, routingAt) : this.array(at, depth + 1);
  }

  private array(open: number, depth: number): number {
    const { bytes } = this;
    let hasScalar = false;
    this.mix(OPEN_ARRAY);
    let at = this.skipSpace(open + 1);
    if (bytes[at] !== CLOSE_ARRAY) {
      for (;;) {
        hasScalar ||= isScalarValue(bytes[at]);
        at = this.skipSpace(this.value(at, depth, OFF_PATH, OFF_PATH));
        if (bytes[at] !== COMMA) break;
        at = this.skipSpace(at + 1);
      }
      if (bytes[at] !== CLOSE_ARRAY) throw this.unexpected(at, '"," or "]"');
    }
    this.mix(hasScalar ? COLON : CLOSE_ARRAY);
    return at + 1;
  }

  private string(open: number): number {
    const { bytes } = this;
    for (let at = open + 1; ; at++) {
      const byte = bytes[at] as number;
      if (byte > BACKSLASH) continue;
      if (byte === QUOTE) return at + 1;
      if (byte === BACKSLASH) at = this.escape(at + 1);
      else if (!(byte >= 0x20)) throw this.unexpected(at, 'a closing quote, or a control character escaped');
    }
  }

  /** Returns the place of the escape's last byte. */
  private escape(at: number): number {
    this.sawEscape = true;
    const byte = this.bytes[at];
    if (byte !== undefined && ESCAPES.includes(byte)) return at;
    if (byte === LOWER_U && /^[0-9a-f]{4}$/i.test(this.bytes.toString('latin1', at + 1, at + 5)))
      return at + 4;
    throw this.unexpected(at, 'a valid escape');
  }

  private number(start: number): number {
    const { bytes } = this;
    let at = bytes[start] === MINUS ? start + 1 : start;
    at = bytes[at] === ZERO ? at + 1 : this.digits(at);
    if (bytes[at] === DOT) at = this.digits(at + 1);
    if (((bytes[at] ?? 0) | 0x20) !== LOWER_E) return at;
    return this.digits(bytes[at + 1] === MINUS || bytes[at + 1] === PLUS ? at + 2 : at + 1);
  }

  private digits(start: number): number {
    let at = start;
    while (isDigit(this.bytes[at])) at++;
    if (at === start) throw this.unexpected(at, 'a digit');
    return at;
  }

  private literal(at: number): number {
    for (const literal of LITERALS) {
      if (literal.every((byte, place) => this.bytes[at + place] === byte)) return at + literal.length;
    }
    throw this.unexpected(at, 'a value');
  }

  private skipSpace(start: number): number {
    let at = start;
    while (isSpace(this.bytes[at])) at++;
    return at;
  }

  private mix(byte: number): void {
    this.shape = mixed(this.shape, byte);
  }

  private unexpected(at: number, expected: string): RecordProblem {
    if (at >= this.bytes.length)
      return new RecordProblem(`invalid JSON: the line ends where it needs ${expected}`);
    const column = this.bytes.toString('utf8', 0, at).length + 1;
    return new RecordProblem(`invalid JSON at column ${column}: expected ${expected}${this.adviceAt(at)}`);
  }

  /** For what systems are known to write in place of JSON. */
  private adviceAt(at: number): string {
    const text = this.bytes.toString('latin1', at, at + 8);
    const before = this.bytes.toString('latin1', Math.max(0, at - 8), at).trim();
    if (/^(NaN|Infinity)/.test(text)) return '; --nan-as-null reads NaN and Infinity as null';
    if (before.endsWith('}') && /^(\{|,\s*(\{|$))/.test(text))
      return '; if objects share lines, pass --format json';
    const comment = at === 0 && /^(#|\/\/|--)/.exec(text)?.[0];
    return comment ? `; if it is a comment, pass --comment '${comment}'` : '';
  }
}

/** FNV-1a. */
function mixed(hash: number, byte: number): number {
  return Math.imul(hash ^ byte, 0x01000193);
}

function isDigit(byte: number | undefined): boolean {
  return byte !== undefined && byte >= ZERO && byte <= NINE;
}

/** Whether a value that starts with this byte is a string, number or boolean. */
function isScalarValue(first: number | undefined): boolean {
  return first !== OPEN_OBJECT && first !== OPEN_ARRAY && first !== NULL_START;
}

/** How much of the path is matched after this key and its dot: past the path's end for a full match. */
function advance(path: Buffer, matched: number, key: Buffer, start: number, end: number): number {
  const next = matched + end - start;
  if (next > path.length || (next < path.length && path[next] !== DOT)) return OFF_PATH;
  for (let at = start; at < end; at++) if (key[at] !== path[matched + at - start]) return OFF_PATH;
  return next + 1;
}
