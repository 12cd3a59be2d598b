export type DateOrder = 'dmy' | 'mdy';

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);

export const ISO_DATE = /^\d{4}-\d\d(-\d\d(T\d\d(:\d\d(:\d\d([.,]\d{1,9})?)?)?(Z|[+-]\d\d(:?\d\d)?)?)?)?$/;
const TIME =
  /(?:T|,? +| @ )(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$/i;
const YEAR_FIRST = /^(\d{4})([-/.])(\d{1,2})\2(\d{1,2})$/;
const YEAR_LAST = /^(\d{1,2})([-/.])(\d{1,2})\2(\d{4})$/;
const DAY_THEN_NAME = /^(\d{1,2})\.?[ -]([a-z]{3,9})\.?,?[ -](\d{4})$/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.? (\d{1,2}),? (\d{4})$/i;
const MOST_CHARACTERS = 64;

/** The date in ISO 8601, if that is what the text spells. No time zone is added or converted. */
export function dateIn(text: string, order: DateOrder): string | undefined {
  if (ISO_DATE.test(text)) return text;
  if (text.length > MOST_CHARACTERS) return undefined;
  const time = TIME.exec(text.replace(/[\u00a0\u202f]/g, ' '));
  const [year = 0, month = 0, day = 0] = partsOf(text.slice(0, time?.index), order).map(Number);
  if (month < 1 || month > 12 || day < 1 || day > new Date(Date.UTC(year, month, 0)).getUTCDate())
    return undefined;
  const date = `${padded(year, 4)}-${padded(month)}-${padded(day)}`;
  if (!time) return date;
  const [, hours, minutes, seconds = '00', fraction, half, zone = ''] = time;
  if (half && Number(hours) > 12) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : Number(hours);
  const offset = /^[a-z]/i.test(zone) ? 'Z' : zone;
  return `${date}T${padded(hour)}:${minutes}:${seconds}${fraction ? `.${fraction}` : ''}${offset}`;
}

function partsOf(date: string, order: DateOrder): (string | number | undefined)[] {
  const monthOf = (name = '') => MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
  let found = YEAR_FIRST.exec(date);
  if (found) return [found[1], found[3], found[4]];
  found = YEAR_LAST.exec(date);
  if (found) return order === 'dmy' ? [found[4], found[3], found[1]] : [found[4], found[1], found[3]];
  found = DAY_THEN_NAME.exec(date);
  if (found) return [found[3], monthOf(found[2]), found[1]];
  found = NAME_THEN_DAY.exec(date);
  return found ? [found[3], monthOf(found[1]), found[2]] : [];
}

function padded(value: number, digits = 2): string {
  return String(value).padStart(digits, '0');
}

/** The order that a cell must have been written in, if only one fits. */
export function orderShownBy(text: string): DateOrder | undefined {
  const [dayFirst, monthFirst] = [dateIn(text, 'dmy'), dateIn(text, 'mdy')];
  if ((dayFirst === undefined) === (monthFirst === undefined)) return undefined;
  return dayFirst === undefined ? 'mdy' : 'dmy';
}

/** The dates that a cell may stand for: two for 01/02/2024 while the file's order is unknown. */
export function datesIn(text: string, order: DateOrder | undefined): string[] {
  if (ISO_DATE.test(text)) return [text];
  const orders = order ? [order] : (['dmy', 'mdy'] as const);
  return [...new Set(orders.flatMap((one) => dateIn(text, one) ?? []))];
}
