import { RecordProblem } from '../../../input-record.js';

/**
 * JSON that can be rearranged without changing a value: keys keep their order, and a scalar is its own text,
 * quotes and all. No key is special to a Map.
 */
export type JsonTree = string | JsonTree[] | TreeObject;
export type TreeObject = Map<string, JsonTree>;

const SCALAR_END = /[\s,\]}]|$/g;
const STRUCTURE = /["[\]{}]/g;

/** The text must be valid JSON, though one that is cut short is noticed. Whatever lies more than `depth` levels down stays text. */
export function parseTree(text: string, depth = Number.POSITIVE_INFINITY): JsonTree {
  let at = 0;
  const peek = () => {
    while (text.charCodeAt(at) <= 0x20 || text[at] === ',' || text[at] === ':') at++;
    if (at >= text.length) throw new RecordProblem('invalid JSON: it ends too soon');
    return text[at];
  };
  const find = (pattern: RegExp) => {
    pattern.lastIndex = at;
    return pattern.exec(text)?.index ?? text.length;
  };
  const skipString = () => {
    for (let isEscaped = true; isEscaped; ) {
      at = text.indexOf('"', at + 1);
      if (at < 0) at = text.length;
      isEscaped = false;
      for (let before = at - 1; text[before] === '\\'; before--) isEscaped = !isEscaped;
    }
    at++;
  };
  const skipNested = () => {
    let open = 0;
    do {
      at = find(STRUCTURE);
      if (text[at] === '"') skipString();
      else open += '{['.includes(text[at++] as string) ? 1 : -1;
    } while (open > 0 && at < text.length);
  };
  const value = (levels: number): JsonTree => {
    const first = peek();
    const start = at;
    if (first === '"') skipString();
    else if (first !== '{' && first !== '[') at = Math.max(at + 1, find(SCALAR_END));
    else if (levels === 0) skipNested();
    else return first === '{' ? object(levels - 1) : array(levels - 1);
    return text.slice(start, at);
  };
  const array = (levels: number) => {
    const items: JsonTree[] = [];
    for (at++; peek() !== ']'; ) items.push(value(levels));
    at++;
    return items;
  };
  const object = (levels: number) => {
    const members: TreeObject = new Map();
    for (at++; peek() !== '}'; ) {
      const key = unquote(value(0) as string);
      if (members.has(key)) throw new RecordProblem(`the field "${key}" occurs twice`);
      members.set(key, value(levels));
    }
    at++;
    return members;
  };
  return value(depth);
}

export function printTree(tree: JsonTree): string {
  if (typeof tree === 'string') return tree;
  if (Array.isArray(tree)) return `[${tree.map(printTree).join(',')}]`;
  let members = '';
  for (const [key, member] of tree) members += `${members && ','}${JSON.stringify(key)}:${printTree(member)}`;
  return `{${members}}`;
}

export function unquote(quoted: string): string {
  return quoted.includes('\\') ? JSON.parse(quoted) : quoted.slice(1, -1);
}

/** An id, routing value or name: a string's value, or a number exactly as it is written. */
export function keyTextOf(value: JsonTree | undefined, field: string): string | undefined {
  if (value === undefined || value === 'null') return undefined;
  if (typeof value !== 'string' || !/^["\d-]/.test(value)) {
    const advice = printTree(value).includes('"$')
      ? "; --extended-json reads MongoDB's $oid and its like"
      : '';
    throw new RecordProblem(`the field "${field}" must be a string or a number${advice}`);
  }
  if (value[0] !== '"') return value;
  const text = unquote(value);
  if (!text.isWellFormed()) throw new RecordProblem(`the field "${field}" holds half a surrogate pair`);
  return text;
}

/** The object and key that hold a field. "a.b" may be one key, or b inside a. */
export function locate(object: TreeObject, path: string): [TreeObject, string] | undefined {
  if (object.has(path)) return [object, path];
  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
    const child = object.get(path.slice(0, dot));
    const found = child instanceof Map && locate(child, path.slice(dot + 1));
    if (found) return found;
  }
  return undefined;
}

export function valueAt(object: TreeObject, path: string): JsonTree | undefined {
  const [holder, key = ''] = locate(object, path) ?? [];
  return holder?.get(key);
}
