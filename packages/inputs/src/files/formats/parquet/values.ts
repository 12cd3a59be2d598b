import { isUtf8 } from 'node:buffer';
import type { SchemaElement } from 'hyparquet';
import { parseFloat16 } from 'hyparquet/src/convert.js';
import { RecordProblem } from '../../../input-record.js';
import { NOT_FINITE } from '../json/non-finite.js';

/** A value that JSON cannot hold spoils only the rows that have it. */
export type ValueJson = string | RecordProblem;
type Convert = (value: never) => ValueJson;

const FRACTION_DIGITS = { MILLIS: 3, MICROS: 6, NANOS: 9 };
const UNIX_EPOCH_JULIAN_DAY = 2_440_588n;
const NANOS_PER_DAY = 86_400_000_000_000n;

/** How a column's stored values become exact JSON. Undefined for a type that has no such form. */
export function converterFor(
  element: SchemaElement,
  column: string,
  nanAsNull: boolean,
): Convert | undefined {
  const { type, converted_type: converted = '', logical_type: logical } = element;
  const kind = logical?.type ?? converted;
  const problem = (what: string) => new RecordProblem(`the column "${column}" holds ${what}`);
  const bufferOf = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const text = (bytes: Uint8Array, print: (text: string) => ValueJson) =>
    isUtf8(bytes) ? print(bufferOf(bytes).toString()) : problem('text that is not UTF-8');
  const float = (value: number, shortest = value) => {
    if (!Number.isFinite(value)) return nanAsNull ? 'null' : problem(`${value}, ${NOT_FINITE}`);
    // Without its point, a whole number would map a dynamic field as a long.
    return Object.is(value, -0) ? '-0.0' : String(shortest).replace(/^-?\d+$/, '$&.0');
  };
  const instant = (count: bigint, digits: number, zone: string) => {
    const iso = isoOf(count, digits);
    return iso === undefined ? problem('a date out of range') : `"${iso}${zone}"`;
  };

  if (kind === 'DECIMAL') {
    const scale = logical?.type === 'DECIMAL' ? logical.scale : (element.scale ?? 0);
    return (value: Uint8Array | number | bigint) =>
      decimalOf(typeof value === 'object' ? signedBigEndian(bufferOf(value)) : BigInt(value), scale);
  }
  if (kind.startsWith('TIME')) {
    const unit =
      logical && 'unit' in logical ? logical.unit : converted.endsWith('MILLIS') ? 'MILLIS' : 'MICROS';
    const digits = FRACTION_DIGITS[unit];
    const zone = logical?.type === 'TIMESTAMP' && !logical.isAdjustedToUTC ? '' : 'Z';
    if (kind.startsWith('TIMESTAMP')) return (count: bigint) => instant(count, digits, zone);
    return (count: bigint | number) => `"${isoOf(BigInt(count), digits)?.split('T')[1]}"`;
  }
  if (type === 'INT96') {
    return (bytes: Uint8Array) => {
      const [nanos, day] = [bufferOf(bytes).readBigInt64LE(), bufferOf(bytes).readInt32LE(8)];
      // Spark's arithmetic overflows for years past 287,000, and leaves a day far below zero.
      if (day < 0) return problem('a date out of range');
      return instant((BigInt(day) - UNIX_EPOCH_JULIAN_DAY) * NANOS_PER_DAY + nanos, 9, 'Z');
    };
  }
  if (converted.startsWith('UINT') || (logical?.type === 'INTEGER' && !logical.isSigned)) {
    return (value: bigint | number) => String(BigInt.asUintN(type === 'INT64' ? 64 : 32, BigInt(value)));
  }
  switch (kind) {
    case 'DATE':
      return (days: number) => {
        const iso = isoOf(BigInt(days) * 86_400_000n, 3);
        return iso === undefined ? problem('a date out of range') : `"${iso.split('T')[0]}"`;
      };
    case 'STRING':
    case 'UTF8':
    case 'ENUM':
      return (bytes: Uint8Array) => text(bytes, JSON.stringify);
    case 'JSON':
      return (bytes: Uint8Array) => text(bytes, (json) => embedded(json) ?? problem('invalid JSON'));
    case 'UUID':
      return (bytes: Uint8Array) =>
        `"${bufferOf(bytes)
          .toString('hex')
          .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}"`;
    case 'FLOAT16':
      return (bytes: Uint8Array) => float(parseFloat16(bytes) ?? Number.NaN);
  }
  if (!/^(|NULL|INTEGER|INT_\d+)$/.test(kind)) return undefined;
  if (type === 'FLOAT') return (value: number) => float(value, shortestSingle(value));
  if (type === 'DOUBLE') return (value: number) => float(value);
  // OpenSearch's binary fields take base64.
  return type?.endsWith('BYTE_ARRAY')
    ? (bytes: Uint8Array) => `"${bufferOf(bytes).toString('base64')}"`
    : String;
}

/** A count of 10^-digits seconds since 1970, without a zone. */
function isoOf(count: bigint, digits: number): string | undefined {
  const perSecond = 10n ** BigInt(digits);
  const fraction = ((count % perSecond) + perSecond) % perSecond;
  const date = new Date(Number((count - fraction) / perSecond) * 1000);
  if (Number.isNaN(date.getTime())) return undefined;
  return date.toISOString().slice(0, -4) + String(fraction).padStart(digits, '0');
}

function signedBigEndian(bytes: Buffer): bigint {
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString('hex')}`));
}

function decimalOf(unscaled: bigint, scale: number): string {
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** 0.1, not the 0.10000000149011612 that the same 32 bits are as a double. */
function shortestSingle(value: number): number {
  for (let digits = 6; digits < 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return shorter;
  }
  return Number(value.toPrecision(9));
}

function embedded(json: string): string | undefined {
  try {
    JSON.parse(json);
    return json.trim().replace(/[\r\n]/g, ' ');
  } catch {
    return undefined;
  }
}
