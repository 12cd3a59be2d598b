// MongoDB wraps each value that JSON has no type for in an object, such as {"$oid": "…"}.
import { RecordProblem } from '../../../input-record.js';
import { NOT_FINITE } from './non-finite.js';
import { JsonScanner } from './scanner.js';
import { type JsonTree, parseTree, printTree, type TreeObject, unquote } from './tree.js';

const WRAPPER = /\{\s*"\$(oid|date|number(Int|Long|Double|Decimal)|binary|uuid|timestamp)"\s*:/;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const UUID_SUBTYPE = '"04"';

const checker = new JsonScanner('_id', '_routing');

export function hasTypeWrappers(text: string): boolean {
  return WRAPPER.test(text);
}

/** Puts each wrapper's value in its place. Numbers keep all their digits. */
export function withPlainValues(json: Buffer, nanAsNull: boolean): Buffer {
  if (!json.includes('"$')) return json;
  checker.scan(json);
  const plain = (tree: JsonTree): JsonTree => {
    if (typeof tree === 'string') return tree;
    if (Array.isArray(tree)) return tree.map(plain);
    for (const [key, member] of tree) tree.set(key, plain(member));
    return unwrapped(tree, nanAsNull) ?? tree;
  };
  return Buffer.from(printTree(plain(parseTree(json.toString()))));
}

/** Undefined for an object that is no wrapper. Those inside it are unwrapped already. */
function unwrapped(object: TreeObject, nanAsNull: boolean): JsonTree | undefined {
  // The first version of the format had the subtype beside the bytes.
  if (object.size === 2 && object.has('$binary') && object.has('$type'))
    return binaryOf(object.get('$binary'), object.get('$type'));
  const [[key, value] = ['', '']] = object;
  if (object.size !== 1) return undefined;
  switch (key) {
    case '$oid':
    case '$uuid':
    case '$symbol':
    case '$code':
    case '$timestamp':
    case '$regularExpression':
      return value;
    case '$undefined':
      return 'null';
    case '$date':
      return typeof value === 'string' && NUMBER.test(value) ? dateOf(Number(value)) : value;
    case '$binary':
      return value instanceof Map ? binaryOf(value.get('base64'), value.get('subType')) : value;
    case '$numberInt':
    case '$numberLong':
      return numberOf(key, value, nanAsNull);
    case '$numberDouble':
    case '$numberDecimal':
      // Without its point, a whole number would map a dynamic field as a long.
      return numberOf(key, value, nanAsNull).replace(/^-?\d+$/, '$&.0');
    default:
      return undefined;
  }
}

function numberOf(key: string, value: JsonTree, nanAsNull: boolean): string {
  const text = typeof value === 'string' && value[0] === '"' ? unquote(value) : printTree(value);
  if (NUMBER.test(text)) return text;
  if (!/^-?(NaN|Infinity)$/.test(text))
    throw new RecordProblem(`${key} holds ${text.slice(0, 100)}, which is no number`);
  if (nanAsNull) return 'null';
  throw new RecordProblem(`${key} holds ${text}, ${NOT_FINITE}`);
}

function dateOf(milliseconds: number): string {
  const iso = new Date(milliseconds).toJSON();
  if (iso === null) throw new RecordProblem(`the $date ${milliseconds} is out of range`);
  return `"${iso}"`;
}

function binaryOf(base64: JsonTree | undefined, subtype: JsonTree | undefined): JsonTree | undefined {
  if (subtype !== UUID_SUBTYPE || typeof base64 !== 'string') return base64;
  const hex = Buffer.from(unquote(base64), 'base64').toString('hex');
  return `"${hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}"`;
}
