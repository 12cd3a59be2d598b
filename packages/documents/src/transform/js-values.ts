import { type JsonTree, MAX_DEPTH, RecordProblem, type TreeObject, unquote } from '@shardwright/inputs';

/** An integer past 2^53 becomes a BigInt. */
export function scalarOf(text: string): string | number | bigint | boolean | null {
  if (text[0] === '"') return unquote(text);
  if (text === 'null') return null;
  if (text === 'true' || text === 'false') return text === 'true';
  const number = Number(text);
  return Number.isSafeInteger(number) || /[.eE]/.test(text) ? number : BigInt(text);
}

/**
 * Lends one document to code as plain values, and takes back what the code returns. A value that comes back
 * as it went out gets its own text again, so 1.50 stays 1.50 and 1.0 does not turn into a whole number.
 */
export class ValueBridge {
  private readonly origins = new Map<unknown, JsonTree>();
  /** The numbers that JavaScript would write in another way. */
  private readonly spellings = new Map<number, { key: string; text: string }[]>();

  lend(tree: JsonTree, key = ''): unknown {
    if (typeof tree === 'string') {
      const value = scalarOf(tree);
      if (typeof value === 'number' && String(value) !== tree) {
        const known = this.spellings.get(value) ?? [];
        if (known.length < 16 && !known.some((one) => one.key === key)) known.push({ key, text: tree });
        this.spellings.set(value, known);
      }
      return value;
    }
    const value = Array.isArray(tree) ? tree.map((item) => this.lend(item, key)) : this.lendObject(tree);
    this.origins.set(value, tree);
    return value;
  }

  private lendObject(members: TreeObject): object {
    // Assigning to that key would set the prototype. The other way is several times slower.
    if (members.has('__proto__'))
      return Object.fromEntries(Array.from(members, ([key, member]) => [key, this.lend(member, key)]));
    const object: Record<string, unknown> = {};
    for (const [key, member] of members) object[key] = this.lend(member, key);
    return object;
  }

  /** `before` is what stood in the same place. */
  takeBack(given: unknown, before: JsonTree | undefined, key = '', depth = 0): JsonTree {
    if (depth > MAX_DEPTH)
      throw new RecordProblem('the transform returned a document that is too deep, or holds itself');
    const value = plainOf(given);
    if (typeof before === 'string' && Object.is(scalarOf(before), value)) return before;
    if (typeof value === 'number') return this.numberText(value, key);
    if (typeof value === 'bigint') return String(value);
    if (value === null || value === undefined || typeof value === 'string' || typeof value === 'boolean') {
      return JSON.stringify(value ?? null);
    }
    const origin = this.origins.get(value) ?? before;
    if (Array.isArray(value)) {
      const items = Array.isArray(origin) ? origin : [];
      return Array.from(value, (item, place) => this.takeBack(item, items[place], key, depth + 1));
    }
    const kind = Object.prototype.toString.call(value).slice(8, -1);
    if (kind !== 'Object')
      throw new RecordProblem(`the transform put a ${kind} in "${key}", which JSON cannot hold`);
    return this.takeObject(
      value as Record<string, unknown>,
      origin instanceof Map ? origin : new Map(),
      depth,
    );
  }

  private takeObject(object: Record<string, unknown>, before: TreeObject, depth: number): TreeObject {
    let keys = Object.keys(object);
    // JavaScript moves keys such as "2024" to the front.
    if (/^\d/.test(keys[0] ?? '')) keys = [...new Set([...before.keys(), ...keys])];
    const members: TreeObject = new Map();
    let gone: JsonTree[] | undefined;
    for (const key of keys) {
      const value = Object.hasOwn(object, key) ? object[key] : undefined;
      if (value === undefined) continue;
      let earlier = before.get(key);
      if (earlier === undefined && typeof value === 'number' && this.spellings.has(value)) {
        // It may be a field under a new name.
        gone ??= [...before].flatMap(([name, member]) => (Object.hasOwn(object, name) ? [] : [member]));
        earlier = gone.find((member) => typeof member === 'string' && scalarOf(member) === value);
      }
      members.set(key, this.takeBack(value, earlier, key, depth + 1));
    }
    return members;
  }

  /** A whole number takes the spelling of its own field only: 1.0 would change the type of a new one. */
  private numberText(value: number, key: string): string {
    const known = this.spellings.get(value) ?? [];
    const spelling = known.find((one) => one.key === key) ?? (Number.isInteger(value) ? undefined : known[0]);
    if (spelling) return spelling.text;
    if (Number.isFinite(value)) return String(value);
    throw new RecordProblem(`the transform put ${value} in "${key}", which JSON cannot hold`);
  }
}

function plainOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Buffer.isBuffer(value)) return value.toString('base64');
  if (ArrayBuffer.isView(value)) return Array.from(value as Float64Array);
  if (value instanceof Date && Number.isNaN(value.getTime())) return Number.NaN;
  return 'toJSON' in value && typeof value.toJSON === 'function' ? value.toJSON() : value;
}
