import { isUtf8 } from 'node:buffer';
import { ShardwrightError } from '@shardwright/base';
import type { InputFile } from '@shardwright/storage';
import {
  FileProblem,
  type InputRecord,
  NOTHING,
  type RecordBatches,
  reasonOf,
  TOO_LONG,
} from '../input-record.js';
import { type Row, TOTALS_ROW } from './formats/csv/row-reader.js';
import type { PieceToRead, Unit } from './formats/format.js';
import type { Opened } from './formats/json/envelopes.js';
import { isSpace } from './formats/json/scanner.js';
import { type Frame, FrameCutter, type Framer } from './frames.js';
import { NEWLINE, readLineChunks } from './line-chunks.js';
import type { Reading } from './reading.js';
import { isSeekable, utf8Converter, wholeText } from './text-stream.js';

const BATCH_BYTES = 256 * 1024;
const RUNAWAY_QUOTE = `${TOO_LONG}, and joins many lines. If the file's quotes are text, pass --quoting none`;

/** How a text format's records are found, and turned into JSON. Each function may throw a RecordProblem. */
export interface TextLayout {
  unit: Unit;
  /** Without one, each line is a record. */
  framer: Framer | undefined;
  /** Changes to a record's text, in order. A reject shows the text as far as they got. */
  rewrite?: ((source: Buffer) => Buffer)[];
  /** Offered each line of valid UTF-8 first. One that it takes gives no record. */
  offer?: ((chunk: Buffer, start: number, end: number, line: number) => boolean) | undefined;
  /** It returns undefined for text that is no record. */
  open: ((bytes: Buffer) => Opened | Row | undefined) | undefined;
}

export function readText(input: PieceToRead, layout: TextLayout): RecordBatches {
  return layout.framer ? readFrames(input, layout, layout.framer) : readLines(input, layout);
}

/** Gives a FileProblem its place. `line` counts from 0. Any other error stays as it is. */
export function failureAt(file: InputFile, unit: Unit, line: number, problem: unknown): unknown {
  if (!(problem instanceof FileProblem)) return problem;
  return new ShardwrightError('INPUT_FAILED', `${file.location} ${unit} ${line + 1}: ${problem.reason}.`);
}

function textOf({ file, reading, piece, read, progress }: PieceToRead, start: number, end: number) {
  if (!isSeekable(reading))
    return wholeText(file, read, reading, (bytes) => Object.assign(progress, { bytes }));
  return (async function* () {
    for await (const chunk of read(start, end)) {
      for (let at = 0; at < chunk.length; at += BATCH_BYTES) {
        const part = chunk.subarray(at, at + BATCH_BYTES);
        progress.bytes = Math.min(progress.bytes + part.length, piece.end - piece.start);
        yield part;
      }
    }
  })();
}

async function* readLines(input: PieceToRead, layout: TextLayout): RecordBatches {
  const { file, reading, piece, progress } = input;
  const toRecord = recordMaker(reading, layout);
  const bounds = isSeekable(reading) ? piece : { start: 0, end: Number.POSITIVE_INFINITY };
  function* recordsIn(chunk: Buffer, chunkOffset: number): Iterable<InputRecord> {
    const isClean = reading.encoding === undefined && isUtf8(chunk);
    const takeLines = isClean ? input.takeLines : undefined;
    for (let start = 0, end = 0; start < chunk.length; start = end + 1) {
      if (takeLines) start = takeLines({ chunk, offset: chunkOffset, start });
      if (start === chunk.length) return;
      end = chunk.indexOf(NEWLINE, start);
      if (end < 0) end = chunk.length;
      const line = progress.lines++;
      if (isClean && layout.offer?.(chunk, start, end, line)) continue;
      const bytes = jsonIn(chunk, start, end);
      const record = bytes && toRecord({ offset: chunkOffset + start, line, bytes }, isClean);
      if (record) yield record;
    }
  }
  for await (const { offset, bytes } of readLineChunks((from) => textOf(input, from, file.size), bounds)) {
    yield bytes
      ? recordsIn(bytes, offset)
      : [{ line: progress.lines++, offset, source: NOTHING, problem: tooLong(reading) }];
  }
}

async function* readFrames(input: PieceToRead, layout: TextLayout, framer: Framer): RecordBatches {
  const { file, reading, piece, progress } = input;
  const toRecord = recordMaker(reading, layout);
  const cutter = new FrameCutter(framer);
  const firstLine = (reading.csv?.skippedLines ?? 0) - (piece.line ?? 0);
  /** A row that waits to learn whether it is the last. */
  let held: InputRecord | undefined;
  function* recordsIn(frames: Iterable<Frame>): Iterable<InputRecord> {
    let openLine = cutter.line;
    try {
      for (const { line, offset, bytes: frame } of frames) {
        if (!frame && reading.csv && cutter.line > line + 1) throw new FileProblem(RUNAWAY_QUOTE);
        const bytes = frame && !reading.csv ? jsonIn(frame, 0, frame.length) : frame;
        const isSkipped = line < firstLine || (frame && !bytes);
        const record = isSkipped ? undefined : toRecord({ line, offset: piece.start + offset, bytes }, false);
        openLine = cutter.line;
        if (!record) continue;
        if (held) yield held;
        held = record.mayBeTotals ? record : undefined;
        if (!held) yield record;
      }
    } catch (problem) {
      throw failureAt(file, layout.unit, (piece.line ?? 0) + openLine, problem);
    }
  }
  for await (const chunk of textOf(input, piece.start, piece.end)) yield recordsIn(cutter.push(chunk));
  const problem = piece.end === file.size && framer.problemAtEnd();
  if (problem) {
    const cutShort = new FileProblem(`${problem}. Fix the file, or export it again`);
    throw failureAt(file, layout.unit, (piece.line ?? 0) + cutter.line, cutShort);
  }
  yield recordsIn(cutter.finish());
  if (held) yield [piece.end === file.size ? { ...held, problem: TOTALS_ROW } : held];
  progress.lines = cutter.line;
}

/** A range without its line end and byte-order mark, which joined files have midway too. Undefined if it is blank. */
function jsonIn(bytes: Buffer, from: number, to: number): Buffer | undefined {
  const start =
    bytes[from] === 0xef && bytes[from + 1] === 0xbb && bytes[from + 2] === 0xbf ? from + 3 : from;
  let end = to;
  while (end > start && (bytes[end - 1] === 0x0d || bytes[end - 1] === NEWLINE)) end--;
  for (let at = start; at < end; at++) if (!isSpace(bytes[at])) return bytes.subarray(start, end);
  return undefined;
}

function recordMaker(
  reading: Reading,
  { rewrite = [], open }: TextLayout,
): (frame: Frame, isClean: boolean) => (InputRecord & Row) | undefined {
  const toUtf8 = utf8Converter(reading);
  const { comment } = reading;
  return ({ line, offset, bytes }, isClean) => {
    if (!bytes) return { line, offset, source: NOTHING, problem: tooLong(reading) };
    if (comment !== undefined && bytes.toString('latin1', 0, comment.length) === comment) return undefined;
    let source = bytes;
    try {
      if (!isClean) source = toUtf8(source);
      for (const change of rewrite) source = change(source);
      if (!open) return { line, offset, source };
      const opened = open(source);
      return opened && { line, offset, ...opened };
    } catch (problem) {
      return { line, offset, source: jsonIn(source, 0, source.length) ?? source, problem: reasonOf(problem) };
    }
  };
}

function tooLong({ format, recordsAt }: Reading): string {
  const mayWrap = format.startsWith('json') && recordsAt === undefined;
  return mayWrap ? `${TOO_LONG}; if it holds many records, name their array with --records-at` : TOO_LONG;
}
