import { MAX_RECORD_BYTES } from '../input-record.js';

/** Finds where records end, in a format where that depends on all that came before. */
export interface Framer {
  /** The byte that lines are counted by. Without one, the frames are counted. */
  readonly newline?: number;
  /** How many bytes at the start of the last frame only part it from the one before. */
  readonly lead?: number;
  /** The place just after the current frame, or -1 if it goes on past these bytes. It may throw a FileProblem. */
  findEnd(bytes: Buffer, from: number): number;
  /** Why the file cannot end here, if it cannot. */
  problemAtEnd(): string | undefined;
}

export interface Frame {
  /** Both count from the start of the stream. */
  offset: number;
  line: number;
  /** Undefined for a record over the limit. */
  bytes: Buffer | undefined;
}

/** Cuts a stream into frames, a chunk at a time. It holds no more than one record. */
export class FrameCutter {
  /** Of the frame that is open. */
  offset = 0;
  line = 0;
  private parts: Buffer[] = [];
  private length = 0;
  private newlines = 0;

  constructor(
    private readonly framer: Framer,
    private readonly maxBytes = MAX_RECORD_BYTES,
  ) {}

  *push(chunk: Buffer): Iterable<Frame> {
    for (let from = 0; from < chunk.length; ) {
      const end = this.framer.findEnd(chunk, from);
      this.add(chunk.subarray(from, end < 0 ? chunk.length : end));
      if (end < 0) return;
      yield this.close();
      from = end;
    }
  }

  /** The last frame, if it lacks its terminator. */
  *finish(): Iterable<Frame> {
    if (this.length > 0) yield this.close();
  }

  private add(part: Buffer): void {
    const { newline } = this.framer;
    if (newline !== undefined) {
      for (let at = part.indexOf(newline); at >= 0; at = part.indexOf(newline, at + 1)) this.newlines++;
    }
    this.length += part.length;
    if (this.length > this.maxBytes) this.parts = [];
    else this.parts.push(part);
  }

  private close(): Frame {
    const { lead = 0, newline } = this.framer;
    const whole = this.parts.length > 1 ? Buffer.concat(this.parts) : this.parts[0];
    const frame = {
      offset: this.offset + lead,
      line: this.line,
      bytes: lead ? whole?.subarray(lead) : whole,
    };
    this.offset += this.length;
    this.line += newline === undefined ? Number(this.length > lead) : this.newlines;
    this.parts = [];
    this.length = 0;
    this.newlines = 0;
    return frame;
  }
}
