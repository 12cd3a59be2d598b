import type { DataInput } from './data-input.js';

const LEAST_MATCH = 4;
/** Below this, a loop is faster than a call. */
const LONG_RUN = 48;

/**
 * Fills `output` from `start` to `end`, and may copy from what is before `start`. The libraries cannot do this: they
 * need to know where the block ends, and Lucene does not always say.
 */
export function unpackLz4(input: DataInput, output: Buffer, start: number, end: number): void {
  const { bytes } = input;
  let from = input.at;
  let to = start;
  do {
    const token = bytes[from++] as number;
    let literals = token >>> 4;
    for (let more = literals === 15 ? 255 : 0; more === 255; literals += more) more = bytes[from++] as number;
    if (!(to + literals <= end && from + literals <= bytes.length))
      throw new Error('an LZ4 block is too long');
    if (literals > LONG_RUN) {
      bytes.copy(output, to, from, from + literals);
      from += literals;
      to += literals;
    } else for (const last = to + literals; to < last; ) output[to++] = bytes[from++] as number;
    if (to === end) break;

    const distance = (bytes[from++] as number) | ((bytes[from++] as number) << 8);
    let length = token & 15;
    for (let more = length === 15 ? 255 : 0; more === 255; length += more) more = bytes[from++] as number;
    length += LEAST_MATCH;
    if (!(distance > 0 && distance <= to && to + length <= end))
      throw new Error('an LZ4 match is out of range');
    if (length > LONG_RUN && length <= distance) {
      output.copyWithin(to, to - distance, to - distance + length);
      to += length;
    } else for (const last = to + length; to < last; to++) output[to] = output[to - distance] as number;
  } while (to < end);
  input.skip(from - input.at);
}
