import { collect, hasCode, ShardwrightError, undefinedIfMissing } from '@shardwright/base';
import type { Patience } from './patience.js';

/** From `start` up to, not including, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

export interface StoredObject {
  key: string;
  size: number;
  /** In milliseconds since 1970, by the store's clock. */
  modifiedAt: number;
}

export interface StoreAccess {
  /** The name of the credentials. By default, the AWS chain. */
  credentials?: string | undefined;
  patience?: Patience | undefined;
}

export type Body = Buffer | AsyncIterable<Buffer>;

/**
 * Objects under one root, named by `/`-separated keys. An object is seen whole or not at all, is durable
 * once its write returns, and shows in every listing that starts afterwards.
 */
export interface Store {
  /** The root as a user would write it. */
  readonly location: string;
  /** That of its job, with which the job's input is read too. */
  readonly patience?: Patience | undefined;
  /** Throws NOT_FOUND for a missing object, and CORRUPT for a range that ends past it. */
  read(key: string, range?: ByteRange): AsyncIterable<Buffer>;
  /** Undefined for a missing object. */
  size(key: string): Promise<number | undefined>;
  write(key: string, body: Body): Promise<void>;
  /** Writes the content of a local file, which must not change afterwards. */
  upload(key: string, file: string): Promise<void>;
  /** Writes only if the key is free, and says whether it did. Of racing calls, exactly one wins. */
  create(key: string, body: Buffer): Promise<boolean>;
  copy(from: string, to: string): Promise<void>;
  /** Every object below a folder, in no set order. The empty string names the root. */
  list(folder: string): AsyncIterable<StoredObject>;
  /** The names of the folders directly below one. */
  folders(folder: string): Promise<string[]>;
  /** Removes the writes that began before a time and never ended, and says how many. */
  removeDrafts(before: number): Promise<number>;
  /** A missing object is no error. */
  remove(key: string): Promise<void>;
  /** Removes everything below a folder. A missing folder is no error. */
  removeFolder(folder: string): Promise<void>;
}

export async function readWhole(store: Store, key: string): Promise<Buffer> {
  return Buffer.concat(await collect(store.read(key)));
}

export function readIfPresent(store: Store, key: string): Promise<Buffer | undefined> {
  return readWhole(store, key).catch(undefinedIfMissing);
}

export function locationOf(store: Store, key: string): string {
  return `${store.location}/${key}`;
}

/** Keys come from stored records too, so each is checked before it becomes a path. */
export function checkKey(key: string): string {
  if (key.split('/').some((part) => part === '' || part === '.' || part === '..' || /[\\\0]/.test(part))) {
    throw new ShardwrightError('CORRUPT', `${JSON.stringify(key)} is not a path inside the job's folder.`);
  }
  return key;
}

export function missingObject(location: string): ShardwrightError {
  return new ShardwrightError('NOT_FOUND', `${location} is missing.`);
}

export function shortObject(location: string, range: ByteRange): ShardwrightError {
  return new ShardwrightError('CORRUPT', `${location} is cut short: it ends before byte ${range.end}.`);
}

/** Runs a write. If its body throws, that error comes out as it is, and is not blamed on the store. */
export async function withBodyErrors(body: Body, write: (chunks: AsyncIterable<Buffer>) => Promise<void>) {
  const thrown: unknown[] = [];
  async function* watched(): AsyncIterable<Buffer> {
    try {
      yield* Buffer.isBuffer(body) ? [body] : body;
    } catch (error) {
      thrown.push(error);
      throw error;
    }
  }
  await write(watched()).catch((error) => {
    throw thrown.length > 0 ? thrown[0] : error;
  });
}

/** Copies an object whose size is known, unless an earlier try has. Its content must follow from its key. */
export async function copyChecked(
  store: Store,
  { from, to, size }: { from: string; to: string; size: number },
): Promise<void> {
  if ((await store.size(to)) === size) return;
  await store.copy(from, to).catch(async (error) => {
    // A rival may have made the copy meanwhile, and removed the original.
    if (!hasCode(error, 'NOT_FOUND') || (await store.size(to)) !== size) throw error;
  });
  const found = await store.size(to);
  if (found === size) return;
  const message = `${locationOf(store, from)} has ${found} bytes, not the ${size} that were written. Start again under a new job id.`;
  throw new ShardwrightError('CORRUPT', message);
}
