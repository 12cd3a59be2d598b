// SMILE, Jackson's binary JSON, as far as OpenSearch's snapshot metadata uses it. The npm decoders cannot
// write, and a value that is read and written again here must keep its exact type and digits.

/** A number, boolean, null or binary value, kept as the bytes it came in. */
export class SmileScalar {
  constructor(
    readonly token: Buffer,
    readonly value: number | bigint | boolean | null | Buffer,
  ) {}
}

export type SmileValue = string | SmileScalar | SmileValue[] | Map<string, SmileValue>;

const SIGNATURE = Buffer.from(':)\n');
const SHARED_VALUES_FLAG = 0x02;
const RAW_BINARY_FLAG = 0x04;
const MAX_SHARED_KEYS = 1024;

const EMPTY_TEXT = 0x20;
const LONG_KEY = 0x34;
const LONG_ASCII = 0xe0;
const LONG_UNICODE = 0xe4;
const OPEN_ARRAY = 0xf8;
const CLOSE_ARRAY = 0xf9;
const OPEN_OBJECT = 0xfa;
const CLOSE_OBJECT = 0xfb;
const END_OF_TEXT = 0xfc;

export function decodeSmile(bytes: Buffer): SmileValue {
  if (!bytes.subarray(0, 3).equals(SIGNATURE)) throw new Error('it is not SMILE');
  if (bytes.readUInt8(3) & SHARED_VALUES_FLAG) throw new Error('it uses shared SMILE values');
  return new Decoder(bytes).value();
}

class Decoder {
  private at = SIGNATURE.length + 1;
  private sharedKeys: string[] = [];

  constructor(private readonly bytes: Buffer) {}

  value(): SmileValue {
    const start = this.at;
    const token = this.byte();
    if (token === OPEN_OBJECT) {
      const members = new Map<string, SmileValue>();
      while (!this.skip(CLOSE_OBJECT)) members.set(this.key(), this.value());
      return members;
    }
    if (token === OPEN_ARRAY) {
      const items: SmileValue[] = [];
      while (!this.skip(CLOSE_ARRAY)) items.push(this.value());
      return items;
    }
    if (token === EMPTY_TEXT) return '';
    if (token >= 0x40 && token < 0x80) return this.take(token - 0x40 + 1).toString();
    if (token >= 0x80 && token < 0xc0) return this.take(token - 0x80 + 2).toString();
    if (token === LONG_ASCII || token === LONG_UNICODE) return this.longText();
    const value = this.scalar(token);
    return new SmileScalar(this.bytes.subarray(start, this.at), value);
  }

  private scalar(token: number): SmileScalar['value'] {
    if (token >= 0xc0 && token < 0xe0) return unzigzag(token - 0xc0);
    switch (token) {
      case 0x21:
        return null;
      case 0x22:
      case 0x23:
        return token === 0x23;
      case 0x24: // int32
      case 0x25: // int64
        return this.signed();
      case 0xfd: // raw binary
        return this.take(Number(this.unsigned()));
      case 0x28:
        return asBytes(this.septets(5), 4).readFloatBE();
      case 0x29:
        return asBytes(this.septets(10), 8).readDoubleBE();
      case 0x26:
        return this.bigInteger();
      case 0x2a: {
        const scale = this.signed();
        return Number(`${this.bigInteger()}e${-scale}`);
      }
      default:
        throw this.unknown(token);
    }
  }

  private key(): string {
    const token = this.byte();
    if (token === EMPTY_TEXT) return '';
    if (token >= 0x30 && token < 0x34) return this.sharedKey(((token - 0x30) << 8) | this.byte());
    if (token >= 0x40 && token < 0x80) return this.sharedKey(token - 0x40);
    if (token === LONG_KEY) return this.share(this.longText());
    if (token >= 0x80 && token < 0xc0) return this.share(this.take(token - 0x80 + 1).toString());
    if (token >= 0xc0 && token < 0xf8) return this.share(this.take(token - 0xc0 + 2).toString());
    throw this.unknown(token);
  }

  private share(key: string): string {
    if (this.sharedKeys.length === MAX_SHARED_KEYS) this.sharedKeys = [];
    this.sharedKeys.push(key);
    return key;
  }

  private sharedKey(place: number): string {
    const key = this.sharedKeys[place];
    if (key === undefined) throw new Error(`it refers to an unknown SMILE key at byte ${this.at}`);
    return key;
  }

  private longText(): string {
    const text = this.take(this.bytes.indexOf(END_OF_TEXT, this.at) - this.at).toString();
    this.at++;
    return text;
  }

  /** Seven bits a byte; the last byte has its top bit set and carries six. */
  private unsigned(): bigint {
    for (let value = 0n; ; ) {
      const byte = this.byte();
      if (byte & 0x80) return (value << 6n) | BigInt(byte & 0x3f);
      value = (value << 7n) | BigInt(byte);
    }
  }

  private signed(): number | bigint {
    const zigzag = this.unsigned();
    return asNumberIfExact((zigzag >> 1n) ^ -(zigzag & 1n));
  }

  private septets(count: number): bigint {
    return this.take(count).reduce((value, byte) => (value << 7n) | BigInt(byte & 0x7f), 0n);
  }

  /** Its bytes are spread seven bits to a byte, and the last byte has what is left. */
  private bigInteger(): number | bigint {
    const bits = Number(this.unsigned()) * 8;
    const whole = this.septets(Math.floor(bits / 7));
    const value = bits % 7 === 0 ? whole : (whole << BigInt(bits % 7)) | this.septets(1);
    return asNumberIfExact(BigInt.asIntN(bits, value));
  }

  private skip(token: number): boolean {
    const found = this.bytes[this.at] === token;
    if (found) this.at++;
    return found;
  }

  private byte(): number {
    return this.take(1).readUInt8();
  }

  private take(length: number): Buffer {
    if (length < 0 || this.at + length > this.bytes.length) throw new Error('its SMILE body is cut short');
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  private unknown(token: number): Error {
    return new Error(`it has the unknown SMILE token 0x${token.toString(16)} at byte ${this.at - 1}`);
  }
}

function asNumberIfExact(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function asBytes(value: bigint, length: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt.asUintN(64, value));
  return bytes.subarray(-length);
}

export function unzigzag(value: number): number {
  return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
}

/** Writes every key in full, so no back-reference can go wrong. */
export function encodeSmile(root: SmileValue): Buffer {
  const parts: Buffer[] = [SIGNATURE, Buffer.of(RAW_BINARY_FLAG)];
  const write = (value: SmileValue): void => {
    if (value instanceof SmileScalar) parts.push(value.token);
    else if (typeof value === 'string') parts.push(encodeText(value, 'value'));
    else if (Array.isArray(value)) {
      parts.push(Buffer.of(OPEN_ARRAY));
      for (const item of value) write(item);
      parts.push(Buffer.of(CLOSE_ARRAY));
    } else {
      parts.push(Buffer.of(OPEN_OBJECT));
      for (const [key, member] of value) {
        parts.push(encodeText(key, 'key'));
        write(member);
      }
      parts.push(Buffer.of(CLOSE_OBJECT));
    }
  };
  write(root);
  return Buffer.concat(parts);
}

/** For each kind of text: the token of length zero, the longest short form, and the long form's token. */
const TEXT_FORMS = {
  key: { ascii: [0x80 - 1, 64, LONG_KEY], unicode: [0xc0 - 2, 56, LONG_KEY] },
  value: { ascii: [0x40 - 1, 64, LONG_ASCII], unicode: [0x80 - 2, 64, LONG_UNICODE] },
} as const;

function encodeText(text: string, role: 'key' | 'value'): Buffer {
  if (text === '') return Buffer.of(EMPTY_TEXT);
  const bytes = Buffer.from(text);
  const [base, longest, longToken] = TEXT_FORMS[role][bytes.length === text.length ? 'ascii' : 'unicode'];
  if (bytes.length <= longest) return Buffer.concat([Buffer.of(base + bytes.length), bytes]);
  return Buffer.concat([Buffer.of(longToken), bytes, Buffer.of(END_OF_TEXT)]);
}

export function smileToPlain(value: SmileValue): unknown {
  if (typeof value === 'string') return value;
  if (value instanceof SmileScalar) return value.value;
  if (Array.isArray(value)) return value.map(smileToPlain);
  return Object.fromEntries([...value].map(([key, member]) => [key, smileToPlain(member)]));
}

/** For a whole number that is not negative. Jackson takes a long to have at least five bytes, so a small one must be an int. */
export function smileInteger(value: number): SmileScalar {
  return new SmileScalar(Buffer.of(value < 2 ** 31 ? 0x24 : 0x25, ...unsignedBytes(value * 2)), value);
}

export function smileBytes(bytes: Buffer): SmileScalar {
  return new SmileScalar(Buffer.concat([Buffer.of(0xfd, ...unsignedBytes(bytes.length)), bytes]), bytes);
}

function unsignedBytes(value: number): number[] {
  const bytes = [0x80 + (value % 64)];
  for (let rest = Math.floor(value / 64); rest > 0; rest = Math.floor(rest / 128)) bytes.unshift(rest % 128);
  return bytes;
}
