import { nameProblem } from './names.js';

export const DATE_TOKENS = /yyyy|xxxx|yy|MM|ww|dd|HH/g;

export interface Placeholder {
  field: string;
  dateFormat: string | undefined;
}

/** Text with placeholders, as in logs-{tenant}-{at|yyyy.MM}. A doubled brace is a plain one. */
export type NamePattern = (string | Placeholder)[];

export function parsePattern(pattern: string): NamePattern {
  return [...pattern.matchAll(/\{\{|\}\}|\{([^{}|]+)(?:\|([^{}]+))?\}|[^{}]+|[{}]/g)].map(
    ([part, field, dateFormat]) => {
      if (field !== undefined) return { field, dateFormat };
      return part === '{{' || part === '}}' ? part.slice(1) : part;
    },
  );
}

export function placeholdersOf(pattern: NamePattern): Placeholder[] {
  return pattern.filter((part) => typeof part !== 'string');
}

/** The one name that the pattern gives, if it has no placeholder. */
export function fixedNameOf(pattern: string): string | undefined {
  const parts = parsePattern(pattern);
  return placeholdersOf(parts).length === 0 ? parts.join('') : undefined;
}

export function patternProblem(pattern: string): string | undefined {
  const wrong = placeholdersOf(parsePattern(pattern)).find(({ dateFormat = '' }) =>
    /[a-z]/i.test(dateFormat.replace(DATE_TOKENS, '')),
  );
  return wrong && `has the date format ${wrong.dateFormat}; only yyyy, yy, MM, dd, HH, xxxx and ww are known`;
}

/** A name that the pattern could give. */
export function exampleNameOf(pattern: string): string {
  return parsePattern(pattern)
    .map((part) => (typeof part === 'string' ? part : (part.dateFormat?.replace(DATE_TOKENS, '0') ?? 'x')))
    .join('');
}

export function indexPatternProblem(pattern: string): string | undefined {
  return patternProblem(pattern) ?? nameProblem(exampleNameOf(pattern), 'index');
}

/** As OpenSearch matches names: `*` is any text, and nothing else is special. */
export function matchesWildcard(wildcard: string, name: string): boolean {
  const [head = '', ...rest] = wildcard.split('*');
  const tail = rest.pop();
  if (tail === undefined) return name === head;
  let at = name.startsWith(head) ? head.length : -1;
  for (const part of rest) {
    const found = at < 0 ? -1 : name.indexOf(part, at);
    at = found < 0 ? -1 : found + part.length;
  }
  return at >= 0 && at <= name.length - tail.length && name.endsWith(tail);
}

/** The name on the target of an index that the spec names. */
export function renamer(as = '{index}'): (index: string) => string {
  return (index) => as.replaceAll('{index}', () => index);
}
