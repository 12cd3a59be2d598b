import { hash } from 'node:crypto';
import { type JsonTree, parseTree, unquote } from '@shardwright/inputs';
import { matchesWildcard } from '@shardwright/spec';

export interface DocumentKey {
  index: string;
  id: string;
  routing?: string | undefined;
}

export function keyText({ index, id, routing }: DocumentKey): string {
  return JSON.stringify([index, id, routing ?? null]);
}

export function keyFrom(text: string): DocumentKey {
  const [index, id, routing] = JSON.parse(text);
  return { index, id, ...(routing !== null && { routing }) };
}

/** The same for two sources with the same values, whatever the order of their keys and the spelling of their numbers. */
export function fingerprintOf(source: string, ignored: string[]): string {
  return hash('sha256', canonical(parseTree(source), ignored, ''), 'base64').slice(0, 22);
}

function canonical(tree: JsonTree, ignored: string[], prefix: string): string {
  if (typeof tree === 'string') {
    if (tree[0] === '"') return tree.includes('\\') ? JSON.stringify(unquote(tree)) : tree;
    return /^[-\d]/.test(tree) ? exactNumber(tree) : tree;
  }
  if (Array.isArray(tree)) return `[${tree.map((item) => canonical(item, ignored, prefix))}]`;
  const keys = [...tree.keys()].filter(
    (key) => !ignored.some((wildcard) => matchesWildcard(wildcard, prefix + key)),
  );
  return `{${keys.sort().map((key) => `${JSON.stringify(key)}:${canonical(tree.get(key) as JsonTree, ignored, `${prefix}${key}.`)}`)}}`;
}

/** Its significant digits and a power of ten, so that no digit is lost to a double. */
function exactNumber(text: string): string {
  const [, sign = '', whole = '', fraction = '', power = '0'] =
    /^(-?)(\d+)(?:\.(\d+))?(?:[eE](.+))?$/.exec(text) ?? [];
  const digits = (whole + fraction).replace(/^0+/, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  const exponent = Number(power) - fraction.length + digits.length - end;
  return end === 0 ? '0' : `${sign}${digits.slice(0, end)}${exponent === 0 ? '' : `e${exponent}`}`;
}
