/** Why a record cannot be indexed. It is no Error, because a stack trace per bad line would be slow. */
export class RecordProblem {
  constructor(readonly reason: string) {}
}

/** Why a file cannot be read on. No telling how many records it affects, so it cannot be set aside as one. */
export class FileProblem {
  constructor(readonly reason: string) {}
}

/** Below OpenSearch's default limit of 100 MB on a request, with room for the rest of a bulk. */
export const MAX_RECORD_BYTES = 64 * 1024 * 1024;
export const TOO_LONG = `the record is longer than the limit of ${MAX_RECORD_BYTES / 1024 / 1024} MiB`;
export const NOT_UTF8 =
  'the record is not valid UTF-8; name its code page with --encoding, such as windows-1252';

/** What a dump or a bulk file says about a document, outside its source. */
export interface Envelope {
  id?: string | undefined;
  routing?: string | undefined;
  index?: string | undefined;
  pipeline?: string | undefined;
  /** Undefined for a plain write. */
  action?: 'create' | 'update' | 'delete' | undefined;
  /** An external version, as members of a bulk action. */
  versioning?: string | undefined;
  /** The source is as a cluster had it, so a key such as `_id` in it is only data. */
  keepsSource?: boolean | undefined;
}

/** A record of any format, as JSON. */
export interface InputRecord {
  /** From 0, within its piece: a line, or in a format without lines, the record's number. */
  line: number;
  /** The same wherever the file is split, so an id can be made from it. */
  offset: number;
  /** One line, not yet checked. With a problem, it is whatever can be saved of the record. */
  source: Buffer;
  envelope?: Envelope | undefined;
  problem?: string | undefined;
}

/** A document of a cluster or a snapshot as ranges of bytes, of which nothing is checked but that its source is UTF-8. */
export class Hit {
  bytes: DataView = new DataView(new ArrayBuffer(0));
  start = 0;
  end = 0;
  id = this.bytes;
  idStart = 0;
  idEnd = 0;
  /** In `bytes`. Empty if there is none. */
  routingStart = 0;
  routingEnd = 0;
  line = 0;
}

export const NOTHING = Buffer.alloc(0);

/** Gives the bytes of one file from `start` up to `end`. */
export type RangeReader = (start: number, end: number) => AsyncIterable<Buffer>;

/** How far the reading of a piece has come. */
export interface ReadProgress {
  /** Of the stored file, roughly. */
  bytes: number;
  /** Blank ones included. */
  lines: number;
}

/** Each batch must be read to its end before the next is asked for. */
export type RecordBatches = AsyncIterable<Iterable<InputRecord>>;

export function reasonOf(problem: unknown): string {
  if (problem instanceof RecordProblem) return problem.reason;
  throw problem;
}
