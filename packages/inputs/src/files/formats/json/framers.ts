import type { Framer } from '../../frames.js';
import { NEWLINE } from '../../line-chunks.js';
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

const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];

/** The items of a JSON array, or values that follow one another, however they are spread over lines. */
export class JsonFramer implements Framer {
  lead = 0;
  private isFresh = true;
  private hasBegun = false;
  private depth = 0;
  private inString = false;
  private isEscaped = false;

  constructor(private inArray: boolean) {}

  findEnd(bytes: Buffer, from: number): number {
    if (this.isFresh) this.lead = 0;
    this.isFresh = false;
    for (let at = from; at < bytes.length; at++) {
      const byte = bytes[at] as number;
      if (this.inString) {
        this.inString = this.isEscaped || byte !== QUOTE;
        this.isEscaped = !this.isEscaped && byte === BACKSLASH;
      } else if (!this.hasBegun && this.passSeparator(byte)) this.lead++;
      else {
        this.hasBegun = true;
        if (byte === QUOTE) this.inString = true;
        else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.depth++;
        else if (this.depth > 0) {
          if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && --this.depth === 0)
            return this.endAt(at + 1);
        } else if (byte === COMMA || byte === NEWLINE || (byte === CLOSE_ARRAY && this.inArray)) {
          return this.endAt(at);
        }
      }
    }
    return -1;
  }

  problemAtEnd(): string | undefined {
    if (this.depth > 0 || this.inString) return 'the file ends before this record does';
    return this.inArray ? 'the file ends before its array does' : undefined;
  }

  private passSeparator(byte: number): boolean {
    if (byte !== (this.inArray ? CLOSE_ARRAY : OPEN_ARRAY)) {
      return byte === COMMA || isSpace(byte) || BYTE_ORDER_MARK.includes(byte);
    }
    this.inArray = !this.inArray;
    return true;
  }

  private endAt(end: number): number {
    this.isFresh = true;
    this.hasBegun = false;
    return end;
  }
}

const HAS_SOURCE = /^(\xef\xbb\xbf)?\s*\{\s*"(index|create|update)"\s*:/;
const ACTION_HEAD_BYTES = 64;

/** An action line of a bulk file, with the source line that belongs to it. */
export class BulkFramer implements Framer {
  readonly newline = NEWLINE;
  private head = '';
  private inSource = false;

  findEnd(bytes: Buffer, from: number): number {
    const end = bytes.indexOf(NEWLINE, from) + 1;
    if (!this.inSource && this.head.length < ACTION_HEAD_BYTES) {
      this.head += bytes.toString('latin1', from, Math.min(end || bytes.length, from + ACTION_HEAD_BYTES));
    }
    if (end === 0) return -1;
    this.inSource = !this.inSource && HAS_SOURCE.test(this.head.slice(0, ACTION_HEAD_BYTES));
    this.head = '';
    return this.inSource ? this.findEnd(bytes, end) : end;
  }

  problemAtEnd(): undefined {}
}
