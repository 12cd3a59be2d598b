import { collect } from '@shardwright/base';
import { missingObject } from '@shardwright/storage';

export class MemoryStore {
  location = 'memory:/job';
  /** Rises with every change. */
  version = 0;

  constructor(objects = []) {
    this.objects = new Map(objects);
  }

  get(key) {
    if (!this.objects.has(key)) throw missingObject(key);
    return this.objects.get(key);
  }
  json(key) {
    return JSON.parse(this.get(key));
  }
  set(key, body) {
    this.version++;
    this.objects.set(key, body);
  }
  keysIn(folder) {
    return [...this.objects.keys()].filter((key) => folder === '' || key.startsWith(`${folder}/`));
  }

  async *read(key, range?) {
    yield this.get(key).subarray(range?.start, range?.end);
  }
  async size(key) {
    return this.objects.get(key)?.length;
  }
  async write(key, body) {
    this.set(key, await bytesOf(body));
  }
  async create(key, body) {
    if (this.objects.has(key)) return false;
    this.set(key, body);
    return true;
  }
  async copy(from, to) {
    this.set(to, this.get(from));
  }
  async *list(folder) {
    yield* this.keysIn(folder).map((key) => ({ key, size: this.get(key).length, modifiedAt: 1 }));
  }
  async folders(folder) {
    return [...new Set(this.keysIn(folder).map((key) => key.slice(folder.length + 1).split('/')[0]))];
  }
  async remove(key) {
    this.version++;
    this.objects.delete(key);
  }
  async removeFolder(folder) {
    for (const key of this.keysIn(folder)) await this.remove(key);
  }
  async removeDrafts() {
    return 0;
  }
}

async function bytesOf(body) {
  return Buffer.isBuffer(body) ? body : Buffer.concat(await collect(body));
}

/** The files that zlib is packing on its own threads. A simulation waits for them, or its order would depend on luck. */
export const packing = new Set();

/** Passes every operation through `around(name, key, perform)`. A folder is removed object by object, as on S3. */
export function intercepted(store, around) {
  const wrapped = { location: store.location };
  for (const name of ['size', 'create', 'copy', 'folders', 'remove'])
    wrapped[name] = (...args) => around(name, args[name === 'copy' ? 1 : 0], () => store[name](...args));
  for (const name of ['read', 'list'])
    wrapped[name] = async function* (...args) {
      yield* await around(name, args[0], () => collect(store[name](...args)));
    };
  wrapped.write = async (key, body) => {
    const reading = bytesOf(body);
    if (key.endsWith('.gz')) packing.add(reading);
    const bytes = await reading.finally(() => packing.delete(reading));
    return around('write', key, () => store.write(key, bytes));
  };
  wrapped.removeFolder = async (folder) => {
    for (const { key } of await collect(wrapped.list(folder))) await wrapped.remove(key);
  };
  return wrapped;
}
