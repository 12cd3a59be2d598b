import {
  isJsonObject,
  type JsonObject,
  messageOf,
  parseJson,
  ShardwrightError,
  stringifyJson,
} from '@shardwright/base';
import { locationOf, readIfPresent, type Store } from '@shardwright/storage';
import { z } from 'zod';

/** Format 3 has ways of reading that an earlier release would not notice, and so would get wrong. */
export const PLAN_FORMAT_VERSION = 3;
/** Of the manifests. */
export const FORMAT_VERSION = 2;
/** Of `_SUCCESS` and the rejects. */
export const RESULT_FORMAT_VERSION = 1;

export const count = z.int().nonnegative();
export const jsonObject = z.record(z.string(), z.unknown());
export const indexSettings = z.record(z.string(), z.union([z.string(), z.array(z.string())]));
export const formatVersion = z.literal([1, FORMAT_VERSION]);

export function encodeRecord(record: { formatVersion: number }, indent?: number): Buffer {
  return Buffer.from(`${stringifyJson(record, indent)}\n`);
}

/** Undefined if there is no such record. */
export async function readRecord<Schema extends z.ZodType>(
  store: Store,
  key: string,
  schema: Schema,
  { newest = FORMAT_VERSION, upgrade = (record: JsonObject) => record } = {},
): Promise<z.output<Schema> | undefined> {
  const bytes = await readIfPresent(store, key);
  if (bytes === undefined) return undefined;
  const damaged = (reason: string) =>
    new ShardwrightError(
      'CORRUPT',
      `${locationOf(store, key)} is damaged (${reason}). Build again under a new job id.`,
    );
  let value: unknown;
  try {
    value = parseJson(bytes.toString());
  } catch (error) {
    throw damaged(messageOf(error));
  }
  if (isJsonObject(value) && Number(value.formatVersion) > newest) {
    const message = `${locationOf(store, key)} has format ${value.formatVersion}, from a newer Shardwright. Upgrade to open it.`;
    throw new ShardwrightError('NEWER_FORMAT', message);
  }
  const result = schema.safeParse(isJsonObject(value) ? upgrade(value) : value);
  if (result.success) return result.data;
  throw damaged(`${result.error.issues[0]?.path.join('.')}: ${result.error.issues[0]?.message}`);
}
