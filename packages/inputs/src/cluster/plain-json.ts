// OpenSearch keeps each source as it was sent, and copies it into its replies. It takes more than JSON allows.
import { isUtf8 } from 'node:buffer';
import { BACKSLASH, CLOSE_OBJECT, OPEN_OBJECT, QUOTE } from '../files/formats/json/scanner.js';
import { valueEnd } from '../files/formats/json/value-end.js';

const SLASH = 0x2f;
const STAR = 0x2a;
const SOURCE_KEY = Buffer.from('"_source":');
/** What follows a source in a reply. A comment at the source's end need not have a line end. */
const AFTER_SOURCE = /[\r\n]|,"sort":\[|\}(,\{"_index":|\])/;
const LINE_END = /[\r\n]/;

/** The reply with the same values in strict JSON: without comments and byte-order marks, and all in UTF-8. */
export function asPlainJson(reply: Buffer): Buffer {
  const parts: Buffer[] = [];
  let copied = 0;
  const replace = (start: number, end: number, text: string) => {
    parts.push(reply.subarray(copied, start), Buffer.from(text));
    copied = end;
    return end;
  };
  let depth = 0;
  /** That of the hit whose source is being read. */
  let hitDepth = Number.POSITIVE_INFINITY;
  for (let at = 0; at < reply.length; ) {
    const byte = reply[at] as number;
    if (byte === QUOTE) {
      const start = at;
      at = valueEnd(reply, start);
      if (at < 0) break;
      const text = reply.subarray(start, at);
      if (!isUtf8(text)) replace(start, at, asJacksonReads(text));
      if (depth > hitDepth || !reply.subarray(start, at + 1).equals(SOURCE_KEY)) continue;
      hitDepth = depth;
      const wide = wideSourceAt(reply, ++at);
      if (wide) at = replace(at, wide.end, wide.text);
    } else if (byte === SLASH) {
      at = replace(at, commentEnd(reply, at, depth === hitDepth), '');
    } else if (byte === 0 || byte >= 0x80) {
      at = replace(at, at + 1, '');
    } else {
      depth += Number(byte === OPEN_OBJECT) - Number(byte === CLOSE_OBJECT);
      at++;
    }
  }
  return Buffer.concat([...parts, reply.subarray(copied)]);
}

function commentEnd(reply: Buffer, start: number, isAfterSource: boolean): number {
  if (reply[start + 1] === STAR) {
    const close = reply.indexOf('*/', start + 2);
    return close < 0 ? reply.length : close + 2;
  }
  for (let length = 1024; ; length *= 8) {
    const end = reply
      .toString('latin1', start, start + length)
      .search(isAfterSource ? AFTER_SOURCE : LINE_END);
    if (end >= 0) return start + end;
    if (start + length >= reply.length) return reply.length;
  }
}

/** OpenSearch's parser also takes surrogates that are encoded one by one (CESU-8), and overlong forms. */
function asJacksonReads(quoted: Buffer): string {
  let text = '';
  for (let at = 0; at < quoted.length; ) {
    const first = quoted[at++] as number;
    const more = first < 0xc0 ? 0 : first < 0xe0 ? 1 : first < 0xf0 ? 2 : 3;
    let code = more === 0 ? first : first & (0x3f >> more);
    for (const next of quoted.subarray(at, at + more)) code = (code << 6) | (next & 0x3f);
    at += more;
    const needsEscape = more > 0 && (code < 0x20 || code === QUOTE || code === BACKSLASH);
    text += needsEscape ? escaped(code) : String.fromCodePoint(code > 0x10ffff ? 0xfffd : code);
  }
  // Two halves side by side have become one character by now.
  return text.replace(/\p{Surrogate}/gu, (half) => escaped(half.charCodeAt(0)));
}

function escaped(code: number): string {
  return `\\u${code.toString(16).padStart(4, '0')}`;
}

/** A source that was sent in UTF-16. */
function wideSourceAt(reply: Buffer, start: number): { text: string; end: number } | undefined {
  const head = reply.toString('hex', start, start + 2);
  const encoding = /^(fffe|..00)/.test(head) ? 'utf-16le' : /^(feff|00)/.test(head) ? 'utf-16be' : undefined;
  for (let length = 1024, isAll = !encoding; !isAll; length *= 8) {
    isAll = start + length >= reply.length;
    const text = new TextDecoder(encoding, { ignoreBOM: true }).decode(reply.subarray(start, start + length));
    const open = text.indexOf('{');
    const bytes = Buffer.from(text.slice(open));
    const end = valueEnd(bytes, 0);
    if (open < 0 || end < 0) continue;
    const source = bytes.toString('utf8', 0, end);
    return { text: source, end: start + 2 * (open + source.length) };
  }
  return undefined;
}
