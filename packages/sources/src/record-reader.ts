import { isUtf8 } from 'node:buffer';
import { COMMA, type FieldMatch, isSpace, JsonScanner, QUOTE, RecordProblem } from './json-scanner.js';
import { NEWLINE } from './line-chunks.js';

const MAX_ID_BYTES = 512;
const CARRIAGE_RETURN = 0x0d;

export interface KeyFields {
  idField?: string | undefined;
  routingField?: string | undefined;
}

export interface SourceRecord {
  /** Undefined where the record's position must give the id. */
  id: string | undefined;
  routing: string | undefined;
  /** The line, less a top-level `_id` and `_routing`. */
  source: Buffer;
  /** Which of the two the line had. */
  liftedId: boolean;
  liftedRouting: boolean;
  shape: number;
}

export interface RecordListener {
  /** `line` counts from 0 and `offset` is in bytes, both within the chunk. */
  record(record: SourceRecord, line: number, offset: number): void;
  reject(reason: string, line: number, text: Buffer): void;
}

/** Reads the records in a chunk of JSONL, and returns its number of lines, blank ones included. */
export function readRecords(chunk: Buffer, fields: KeyFields, listener: RecordListener): number {
  const scanner = new JsonScanner(fields.idField ?? '_id', fields.routingField ?? '_routing');
  const allUtf8 = isUtf8(chunk);
  let line = 0;
  for (let offset = 0; offset < chunk.length; line++) {
    const newline = chunk.indexOf(NEWLINE, offset);
    const lineEnd = newline < 0 ? chunk.length : newline;
    // Joined files have a byte-order mark in the middle too.
    const start = hasByteOrderMark(chunk, offset) ? offset + 3 : offset;
    let end = lineEnd;
    while (end > start && chunk[end - 1] === CARRIAGE_RETURN) end--;
    if (!isBlank(chunk, start, end)) {
      try {
        if (!allUtf8 && !isUtf8(chunk.subarray(start, end))) {
          throw new RecordProblem('the line is not valid UTF-8; convert the file with iconv');
        }
        scanner.scan(chunk, start, end);
        listener.record(recordOf(chunk, start, end, scanner, fields), line, offset);
      } catch (problem) {
        if (!(problem instanceof RecordProblem)) throw problem;
        listener.reject(problem.reason, line, chunk.subarray(start, end));
      }
    }
    offset = lineEnd + 1;
  }
  return line;
}

function hasByteOrderMark(bytes: Buffer, at: number): boolean {
  return bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf;
}

function isBlank(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (!isSpace(bytes[at])) return false;
  return true;
}

function recordOf(
  bytes: Buffer,
  start: number,
  end: number,
  scanner: JsonScanner,
  fields: KeyFields,
): SourceRecord {
  const id = keyText(bytes, scanner.id);
  if (id === undefined && fields.idField !== undefined) {
    throw new RecordProblem(`the id field "${fields.idField}" is missing or null`);
  }
  if (id === '') throw new RecordProblem('the id is empty');
  if (id !== undefined && id.length * 3 > MAX_ID_BYTES && Buffer.byteLength(id) > MAX_ID_BYTES) {
    throw new RecordProblem(`the id is ${Buffer.byteLength(id)} bytes long; the limit is ${MAX_ID_BYTES}`);
  }
  // OpenSearch refuses these two names inside a source.
  const liftedId = scanner.id.count > 0 && scanner.id.name === '_id';
  const liftedRouting = scanner.routing.count > 0 && scanner.routing.name === '_routing';
  const lifted: FieldMatch[] = [];
  if (liftedId) lifted.push(scanner.id);
  if (liftedRouting) lifted.push(scanner.routing);
  return {
    id,
    // OpenSearch takes an empty routing value as none.
    routing: keyText(bytes, scanner.routing) || undefined,
    source: lifted.length === 0 ? bytes.subarray(start, end) : withoutMembers(bytes, start, end, lifted),
    liftedId,
    liftedRouting,
    shape: scanner.shape,
  };
}

/** A string's value, or a number exactly as it is written. */
function keyText(bytes: Buffer, { name, count, valueStart, valueEnd }: FieldMatch): string | undefined {
  if (count === 0) return undefined;
  if (count > 1) throw new RecordProblem(`the field "${name}" occurs ${count} times`);
  if (bytes[valueStart] === QUOTE) {
    const raw = bytes.toString('utf8', valueStart + 1, valueEnd - 1);
    if (!raw.includes('\\')) return raw;
    const text: string = JSON.parse(`"${raw}"`);
    if (!text.isWellFormed()) throw new RecordProblem(`the field "${name}" holds half a surrogate pair`);
    return text;
  }
  const raw = bytes.toString('latin1', valueStart, valueEnd);
  if (raw === 'null') return undefined;
  if (!/^[-\d]/.test(raw)) throw new RecordProblem(`the field "${name}" must be a string or a number`);
  return raw;
}

/** Cuts top-level members out of a line, each with one comma, and leaves every other byte as it is. */
function withoutMembers(bytes: Buffer, start: number, end: number, members: FieldMatch[]): Buffer {
  const kept = Buffer.allocUnsafe(end - start);
  let length = 0;
  let from = start;
  for (const member of members.sort((a, b) => a.keyStart - b.keyStart)) {
    length += bytes.copy(kept, length, from, member.keyStart);
    from = member.valueEnd;
    let next = from;
    while (isSpace(bytes[next])) next++;
    if (bytes[next] === COMMA) {
      from = next + 1;
      while (isSpace(bytes[from])) from++;
    } else {
      let previous = length - 1;
      while (isSpace(kept[previous])) previous--;
      if (kept[previous] === COMMA) length = previous;
    }
  }
  length += bytes.copy(kept, length, from, end);
  return kept.subarray(0, length);
}
