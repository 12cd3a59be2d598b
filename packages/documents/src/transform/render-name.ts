import { type JsonTree, keyTextOf, RecordProblem } from '@shardwright/inputs';
import { DATE_TOKENS, type NamePattern } from '@shardwright/spec';

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:[.,]\d+)?(?:Z|([+-]\d\d):?(\d\d)?)?)?$/;
const DAY_MS = 86_400_000;

export type Lookup = (field: string) => JsonTree | undefined;

export function renderName(pattern: NamePattern, lookup: Lookup, what: string): string {
  let name = '';
  for (const part of pattern) {
    if (typeof part === 'string') {
      name += part;
      continue;
    }
    const value = lookup(part.field);
    const text = value === 'true' || value === 'false' ? value : keyTextOf(value, part.field);
    if (!text)
      throw new RecordProblem(`the ${what} needs the field "${part.field}", which is missing or empty`);
    name += part.dateFormat === undefined ? text : formatDate(instantOf(text, part.field), part.dateFormat);
  }
  return name;
}

/** A time without a zone is in UTC, as OpenSearch has it, whatever the zone of this machine. */
function instantOf(text: string, field: string): Date {
  const [, day, time = '00:00', hours, minutes = '00'] = ISO.exec(text) ?? [];
  const iso = `${day}T${time}${hours ? `${hours}:${minutes}` : 'Z'}`;
  const date = /^-?\d{11,15}$/.test(text) ? new Date(Number(text)) : new Date(day ? iso : Number.NaN);
  if (!Number.isNaN(date.getTime())) return date;
  throw new RecordProblem(`the field "${field}" is neither an ISO 8601 date nor milliseconds since 1970`);
}

function formatDate(date: Date, format: string): string {
  return format.replace(DATE_TOKENS, (token) => String(partOf(date, token)).padStart(token.length, '0'));
}

function partOf(date: Date, token: string): number {
  if (token === 'yyyy') return date.getUTCFullYear();
  if (token === 'yy') return date.getUTCFullYear() % 100;
  if (token === 'MM') return date.getUTCMonth() + 1;
  if (token === 'dd') return date.getUTCDate();
  if (token === 'HH') return date.getUTCHours();
  // An ISO week belongs to the year of its Thursday.
  const thursday = new Date(date.getTime() + (4 - (date.getUTCDay() || 7)) * DAY_MS);
  const year = thursday.getUTCFullYear();
  return token === 'xxxx' ? year : Math.floor((thursday.getTime() - Date.UTC(year, 0, 1)) / DAY_MS / 7) + 1;
}
