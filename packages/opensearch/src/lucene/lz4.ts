import type { DataInput } from './data-input.js';

const LEAST_MATCH = 4;
/** Most runs are short. They are copied eight bytes at a time, and may be overrun by this much. */
const SLACK = 8;

/**
 * Fills `output` from `start` to `end`, and may copy from what is before `start` and spoil what is after `end`. The
 * libraries cannot do this: they need to know where the block ends, and Lucene does not always say.
 */
export function unpackLz4(input: DataInput, output: Buffer, start: number, end: number): void {
  const source = new DataView(input.bytes.buffer, input.bytes.byteOffset, input.bytes.length);
  const target = new DataView(output.buffer, output.byteOffset, output.length);
  const [roomySource, roomyTarget] = [source.byteLength - SLACK, target.byteLength - SLACK];
  let from = input.at;
  let to = start;
  do {
    const token = source.getUint8(from++);
    let literals = token >>> 4;
    for (let more = literals === 15 ? 255 : 0; more === 255; literals += more) more = source.getUint8(from++);
    if (to + literals > end) throw new Error('an LZ4 block is too long');
    if (from + literals <= roomySource && to + literals <= roomyTarget)
      copyWords(source, from, target, to, literals);
    else copyBytes(source, from, target, to, literals);
    from += literals;
    to += literals;
    if (to === end) break;

    const distance = source.getUint16(from, true);
    from += 2;
    let length = token & 15;
    for (let more = length === 15 ? 255 : 0; more === 255; length += more) more = source.getUint8(from++);
    length += LEAST_MATCH;
    if (distance === 0 || distance > to || to + length > end) throw new Error('an LZ4 match is out of range');
    // A match may repeat bytes that it is itself writing.
    if (distance >= 4 && to + length <= roomyTarget) copyWords(target, to - distance, target, to, length);
    else copyBytes(target, to - distance, target, to, length);
    to += length;
  } while (to < end);
  input.skip(from - input.at);
}

function copyWords(source: DataView, from: number, target: DataView, to: number, length: number): void {
  let done = 0;
  do {
    target.setInt32(to + done, source.getInt32(from + done, true), true);
    target.setInt32(to + done + 4, source.getInt32(from + done + 4, true), true);
    done += 8;
  } while (done < length);
}

function copyBytes(source: DataView, from: number, target: DataView, to: number, length: number): void {
  for (let done = 0; done < length; done++) target.setUint8(to + done, source.getUint8(from + done));
}
