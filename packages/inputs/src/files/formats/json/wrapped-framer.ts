import { FileProblem } from '../../../input-record.js';
import type { Framer } from '../../frames.js';
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  isSpace,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
} from './scanner.js';

const COLON = 0x3a;
const LONGEST_KEY = 4096;
const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];

/**
 * The items of the array at a path, in each outer object of a file. The outer objects may follow one another, or be
 * the items of an array. All else in them is passed over as it comes, and never held.
 */
export class WrappedFramer implements Framer {
  lead = 0;
  /** Whether the latest outer object has had the array. */
  hasRecords: boolean;
  private readonly steps: string[];
  private isFresh = true;
  private inOuterArray: boolean;
  /** How many objects and arrays are open, within the outer object and counting it. */
  private depth: number;
  /** How many of those lie on the path. The array of records is the last. */
  private onPath: number;
  private inRecord = false;
  private inString = false;
  private isEscaped = false;
  /** The last string of an object on the path, and whether it was the key that leads on. */
  private key: number[] = [];
  private leadsOn = false;

  /** With `midway`, the first byte is one that follows a record. */
  constructor(
    private readonly path: string,
    midway?: { inOuterArray: boolean },
  ) {
    this.steps = path.split('.');
    this.depth = this.onPath = midway ? this.steps.length + 1 : 0;
    this.hasRecords = midway !== undefined;
    this.inOuterArray = midway?.inOuterArray ?? false;
  }

  findEnd(bytes: Buffer, from: number): number {
    if (this.isFresh) this.lead = 0;
    this.isFresh = false;
    const recordDepth = this.steps.length + 1;
    for (let at = from; at < bytes.length; at++) {
      const byte = bytes[at] as number;
      if (!this.inRecord) {
        const isItem =
          this.onPath === recordDepth && byte !== COMMA && byte !== CLOSE_ARRAY && !isSpace(byte);
        if (!isItem) {
          this.passOver(byte);
          this.lead++;
          continue;
        }
        this.inRecord = true;
      }
      if (this.inString) this.continueString(byte);
      else if (byte === QUOTE) this.inString = true;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.depth++;
      else if (this.depth === recordDepth) {
        if (byte === COMMA || byte === CLOSE_ARRAY) return this.endAt(at);
      } else if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && --this.depth === recordDepth)
        return this.endAt(at + 1);
    }
    return this.inRecord ? -1 : this.endAt(bytes.length);
  }

  problemAtEnd(): string | undefined {
    if (this.inRecord) return 'the file ends before this record does';
    return this.depth > 0 || this.inOuterArray
      ? 'the file ends before the object around its records does'
      : undefined;
  }

  private passOver(byte: number): void {
    const isOnPath = this.depth === this.onPath;
    if (this.inString) {
      this.continueString(byte);
      if (isOnPath && this.key.length < LONGEST_KEY) this.key.push(byte);
    } else if (this.depth === 0) this.passBetweenObjects(byte);
    else if (byte === QUOTE) {
      this.inString = true;
      this.key = [byte];
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      const wanted = this.depth === this.steps.length ? OPEN_ARRAY : OPEN_OBJECT;
      if (isOnPath && this.leadsOn && byte === wanted) this.onPath++;
      this.hasRecords ||= this.onPath > this.steps.length;
      this.depth++;
      this.leadsOn = false;
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      this.onPath = Math.min(this.onPath, --this.depth);
      this.leadsOn = false;
      if (this.depth === 0 && !this.hasRecords) throw this.lacksRecords();
    } else if (!isSpace(byte)) {
      this.leadsOn = isOnPath && byte === COLON && this.keyText() === this.steps[this.depth - 1];
    }
  }

  private passBetweenObjects(byte: number): void {
    if (byte === OPEN_OBJECT) {
      this.depth = this.onPath = 1;
      this.hasRecords = false;
    } else if (byte === (this.inOuterArray ? CLOSE_ARRAY : OPEN_ARRAY))
      this.inOuterArray = !this.inOuterArray;
    else if (byte !== COMMA && !isSpace(byte) && !BYTE_ORDER_MARK.includes(byte)) throw this.lacksRecords();
  }

  private continueString(byte: number): void {
    this.inString = this.isEscaped || byte !== QUOTE;
    this.isEscaped = !this.isEscaped && byte === BACKSLASH;
  }

  private keyText(): string | undefined {
    try {
      return JSON.parse(Buffer.from(this.key).toString());
    } catch {
      return undefined;
    }
  }

  private lacksRecords(): FileProblem {
    return new FileProblem(
      `a value of the file has no array at "${this.path}". Name the path to the records with --records-at, or pass --records-at . to read each value as one document`,
    );
  }

  private endAt(end: number): number {
    this.isFresh = true;
    this.inRecord = false;
    return end;
  }
}
