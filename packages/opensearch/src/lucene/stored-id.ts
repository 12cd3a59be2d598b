const [UTF8, DIGITS, ESCAPE] = [0xff, 0xfe, 0xfd];

/** An _id is stored in the shortest of three forms: digits two to a byte, the bytes that it is base64 for, or UTF-8. */
export function decodeId(bytes: Buffer, start: number, end: number): string {
  const first = bytes[start];
  if (first === UTF8) return bytes.toString('utf8', start + 1, end);
  if (first !== DIGITS) return bytes.toString('base64url', first === ESCAPE ? start + 1 : start, end);
  const digits = bytes.toString('hex', start + 1, end);
  return digits.endsWith('f') ? digits.slice(0, -1) : digits;
}
