// An index from before Elasticsearch 7 reads its date formats with Joda-Time, and OpenSearch with java.time. The same
// letters can mean other things: to java.time, YYYY is the year of the week, and it reads 2021-01-03 as another day.
import type { JsonObject } from '@shardwright/base';
import { isBefore, type Scope } from './scope.js';

const DATE_TYPES = /^(date|date_nanos|date_range|\{dynamic_?[tT]ype\}|undefined)$/;
/** A run of one letter, or all the literal text up to the next letter. */
const TOKEN = /([A-Za-z])\1*|(?:'[^']*'|[^A-Za-z'])+/g;
const JODA_LETTERS = /^[GCYxweEyDMdaKhHkmsSzZ]*$/;
/** Joda reads +01, +0100 and +01:00 alike, where java.time needs a pattern for each. The first one prints. */
const OFFSETS = new Map([
  ['Z', ['XX', 'XXX', 'X']],
  ['ZZ', ['XXX', 'XX', 'X']],
]);

/** What cannot be said in java.time. Each is tried on the pattern's runs of letters, with spaces between them. */
const REFUSED: [RegExp, string][] = [
  [/\b(yy|YY)\b/, 'its years of two digits would all fall after 1999'],
  [/^(?!.*a).*[hK]/, 'its hours of 1 to 12 would be lost without AM or PM'],
  [/[xwe]/, 'weeks are counted by the locale there'],
  [/[CG]/, 'centuries and eras differ there'],
];

export function translateDate(field: JsonObject, scope: Scope): JsonObject {
  if (typeof field.format !== 'string' || !DATE_TYPES.test(String(field.type))) return field;
  const dated = { ...field, format: translateFormat(field.format, scope) };
  const { isElasticsearch, isBefore7 } = scope.origin;
  // On the Java of OpenSearch 3, the root locale knows only the short names of months and days.
  const hasLongNames = /MMMM|EEEE/.test(field.format) && !/[Ywe]/.test(lettersOf(dated.format).join(''));
  if (!hasLongNames || 'locale' in field || isBefore(scope, '3.0.0') || !(isElasticsearch || isBefore7))
    return dated;
  scope.change('The parameter locale=en is added', 'OpenSearch 3 needs it to read the full names in dates.');
  return { ...dated, locale: 'en' };
}

export function translateDynamicDates(root: JsonObject, scope: Scope): JsonObject {
  const { dynamic_date_formats: formats } = root;
  if (!Array.isArray(formats)) return root;
  const inList = scope.at('dynamic_date_formats');
  const translated = formats.map((one) => (typeof one === 'string' ? translateFormat(one, inList) : one));
  return { ...root, dynamic_date_formats: translated };
}

function translateFormat(format: string, scope: Scope): string {
  // A leading 8 asks Elasticsearch 6.8 for java.time, and OpenSearch still passes over it.
  if (!scope.origin.isBefore7 || format.startsWith('8')) return format;
  const translated = format
    .split('||')
    .flatMap((pattern) => javaPatternsOf(pattern, scope))
    .join('||');
  if (translated !== format) scope.change(`The Joda date format ${format} becomes ${translated}`);
  return translated;
}

function javaPatternsOf(pattern: string, scope: Scope): string[] {
  const letters = lettersOf(pattern);
  // Every name of a built-in format, such as epoch_millis, has a letter that Joda's patterns lack.
  if (!JODA_LETTERS.test(letters.join(''))) return [pattern];
  const [, reason] = REFUSED.find(([sign]) => sign.test(letters.join(' '))) ?? [];
  if (reason) {
    const wayRound = 'Give a java.time format with an 8 in front, or rewrite the values with --transform.';
    // It may have been written for java.time, under a type level that Elasticsearch 7 still took.
    if (scope.origin.isGuessed)
      scope.change(
        `The date format ${pattern} is kept, and read with java.time`,
        `If it is Joda's, ${reason}. ${wayRound}`,
      );
    else scope.refuse(`The Joda date format ${pattern} has no equal in java.time, as ${reason}`, wayRound);
    return [pattern];
  }
  const spelled = (form: number) =>
    pattern.replace(TOKEN, (token) => OFFSETS.get(token)?.[form] ?? javaTokenOf(token));
  return [...new Set([0, 1, 2].map(spelled))];
}

function lettersOf(pattern: string): string[] {
  return (pattern.match(TOKEN) ?? []).filter((token) => /^[A-Za-z]/.test(token));
}

function javaTokenOf(token: string): string {
  if (token.startsWith('Y')) return token.toLowerCase();
  if (token.startsWith('ZZZ')) return 'VV';
  // These are plain text to Joda, and syntax to java.time.
  if (!/[[\]{}#]/.test(token.replace(/'[^']*'/g, ''))) return token;
  return `'${token.replace(/''|'/g, (quote) => (quote === "'" ? '' : quote))}'`;
}
