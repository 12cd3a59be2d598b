import { RecordProblem } from '../../../input-record.js';
import type { Framer } from '../../frames.js';
import type { CsvReading } from '../../reading.js';
import { BACKSLASH, QUOTE } from '../json/scanner.js';
import { END_OF_DATA, splitEscapedCells } from './escapes.js';

export type Dialect = Pick<CsvReading, 'delimiter' | 'quoting' | 'newline' | 'keepSpaces' | 'comment'>;

export const MAX_COLUMNS = 20_000;
const SPACE = 0x20;
const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];

type State = 'cell start' | 'plain' | 'quoted' | 'escaped' | 'after quote' | 'comment';

/** A row ends at a line end outside quotes. A quote opens only a whole cell, so 5" disk is plain text. */
export class CsvFramer implements Framer {
  readonly newline: number;
  private readonly delimiter: number;
  private state: State = 'cell start';
  /** How much of a byte-order mark the row has begun with. Joined files have one in the middle too. */
  private markBytes = 0;
  /** Likewise, of what starts a comment. -1 once the row cannot be one. */
  private commentBytes = 0;

  constructor(private readonly dialect: Dialect) {
    this.newline = dialect.newline.charCodeAt(0);
    this.delimiter = dialect.delimiter.charCodeAt(0);
  }

  findEnd(bytes: Buffer, from: number): number {
    const { newline, delimiter } = this;
    const { quoting, comment = '' } = this.dialect;
    if (quoting === 'none') return bytes.indexOf(newline, from) + 1 || -1;
    let { state } = this;
    let at = from;
    while (at < bytes.length && this.markBytes < 3) {
      if (bytes[at] === BYTE_ORDER_MARK[this.markBytes++]) at++;
      else {
        if (this.markBytes > 1) state = 'plain';
        this.markBytes = 3;
      }
    }
    for (let next = at; next < bytes.length && this.commentBytes >= 0; next++) {
      this.commentBytes = bytes[next] === comment.charCodeAt(this.commentBytes) ? this.commentBytes + 1 : -1;
      if (this.commentBytes === comment.length) state = 'comment';
    }
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (state === 'quoted') {
        if (byte === QUOTE) state = 'after quote';
        else if (byte === BACKSLASH && quoting === 'backslash') state = 'escaped';
      } else if (state === 'escaped') state = quoting === 'escape' ? 'plain' : 'quoted';
      else if (byte === newline) {
        this.state = 'cell start';
        this.markBytes = this.commentBytes = 0;
        return at + 1;
      } else if (state === 'comment') continue;
      else if (quoting === 'escape') state = byte === BACKSLASH ? 'escaped' : 'plain';
      else if (byte === delimiter) state = 'cell start';
      else if (byte === QUOTE && state !== 'plain') state = 'quoted';
      else if (byte !== SPACE || state !== 'cell start') state = 'plain';
    }
    this.state = state;
    return -1;
  }

  problemAtEnd(): string | undefined {
    if (this.state !== 'quoted' && this.state !== 'escaped') return undefined;
    if (this.dialect.quoting === 'escape') return 'the file ends within an escape';
    return 'a quote opens here and never closes (see --quoting)';
  }
}

/** A frame's text without its line end, a byte-order mark, or the end-of-file mark of DOS. */
export function rowText(frame: Buffer, { quoting }: Dialect): string {
  let end = frame.length;
  // In a dump, a line end before the row's own is data.
  const least = quoting === 'escape' ? end - (frame[end - 2] === 0x0d ? 2 : 1) : 0;
  while (end > least && (frame[end - 1] === 0x0a || frame[end - 1] === 0x0d)) end--;
  const text = frame.toString('utf8', 0, end);
  if (text === '\x1a' || (quoting === 'escape' && text === END_OF_DATA)) return '';
  return text[0] === '\ufeff' ? text.slice(1) : text;
}

export function isComment(row: string, { comment }: Dialect): boolean {
  return comment !== undefined && row.startsWith(comment);
}

/** At most `most` cells of a row. Spaces around a cell count only inside quotes, unless the dialect keeps them. */
export function splitCells(row: string, { delimiter, quoting, keepSpaces }: Dialect, most: number): string[] {
  if (quoting === 'escape') return splitEscapedCells(row, delimiter, most);
  const plain = (cell: string) => (keepSpaces ? cell : cell.trim());
  if (quoting === 'none' || !row.includes('"')) return row.split(delimiter, most).map(plain);
  const skipSpaces = (from: number) => {
    let at = from;
    while (row[at] === ' ' && delimiter !== ' ') at++;
    return at;
  };
  const cells: string[] = [];
  for (let start = 0, end = 0; start <= row.length && cells.length < most; start = end + 1) {
    const open = skipSpaces(start);
    if (row[open] !== '"') {
      end = row.indexOf(delimiter, start);
      if (end < 0) end = row.length;
      cells.push(plain(row.slice(start, end)));
      continue;
    }
    const close = closingQuote(row, open, quoting === 'backslash');
    end = skipSpaces(close + 1);
    if (close === row.length || (end < row.length && row[end] !== delimiter)) {
      throw new RecordProblem(`cell ${cells.length + 1} goes on after its closing quote (see --quoting)`);
    }
    const inner = row.slice(open + 1, close);
    cells.push(
      quoting === 'backslash' ? inner.replace(/\\(["\\])|"(")/g, '$1$2') : inner.replaceAll('""', '"'),
    );
  }
  return cells;
}

function closingQuote(row: string, open: number, hasBackslash: boolean): number {
  for (let at = open + 1; at < row.length; at++) {
    if (row[at] === '"' && row[at + 1] !== '"') return at;
    if (row[at] === '"' || (hasBackslash && row[at] === '\\')) at++;
  }
  return row.length;
}
