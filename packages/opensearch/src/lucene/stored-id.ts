const [UTF8, DIGITS, ESCAPE] = [0xff, 0xfe, 0xfd];

/** An _id is stored in the shortest of three forms: digits two to a byte, the bytes that it is base64 for, or UTF-8. */
export function decodeId(bytes: Buffer, start: number, end: number): string {
  const first = bytes[start];
  if (first === UTF8) return bytes.toString('utf8', start + 1, end);
  if (first !== DIGITS) return bytes.toString('base64url', first === ESCAPE ? start + 1 : start, end);
  const digits = bytes.toString('hex', start + 1, end);
  return digits.endsWith('f') ? digits.slice(0, -1) : digits;
}

const BASE64 = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_');
const ZERO = 0x30;

/** Writes the UTF-8 of what `decodeId` gives, without making a string. Returns its length, or 0 if there may be no room. */
export function writePlainId(bytes: Buffer, start: number, end: number, output: Buffer): number {
  const first = bytes[start];
  if (2 * (end - start) + 4 > output.length) return 0;
  let length = 0;
  if (first === UTF8) {
    for (let at = start + 1; at < end; at++) output[length++] = bytes[at] as number;
  } else if (first === DIGITS) {
    for (let at = start + 1; at < end; at++) {
      const pair = bytes[at] as number;
      output[length++] = ZERO + (pair >>> 4);
      if ((pair & 15) !== 15) output[length++] = ZERO + (pair & 15);
    }
  } else {
    let [held, bits] = [0, 0];
    for (let at = first === ESCAPE ? start + 1 : start; at < end; at++) {
      held = (held << 8) | (bytes[at] as number);
      for (bits += 8; bits >= 6; bits -= 6) output[length++] = BASE64[(held >>> (bits - 6)) & 63] as number;
    }
    if (bits > 0) output[length++] = BASE64[(held << (6 - bits)) & 63] as number;
  }
  return length;
}
