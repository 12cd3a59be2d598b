import {
  isJsonObject,
  type JsonObject,
  messageOf,
  parseJson,
  ShardwrightError,
  stringifyJson,
} from '@shardwright/base';
import { locationOf, readIfPresent, type Store } from '@shardwright/storage';
import type { z } from 'zod';

export function encodeRecord(record: { formatVersion: number }, indent?: number): Buffer {
  return Buffer.from(`${stringifyJson(record, indent)}\n`);
}

/** Undefined if there is no such record. */
export async function readRecord<Schema extends z.ZodType>(
  store: Store,
  key: string,
  schema: Schema,
  { newest, upgrade = (record) => record }: { newest: number; upgrade?: (record: JsonObject) => JsonObject },
): Promise<z.output<Schema> | undefined> {
  const bytes = await readIfPresent(store, key);
  if (bytes === undefined) return undefined;
  const location = locationOf(store, key);
  let value: unknown;
  try {
    value = parseJson(bytes.toString());
  } catch (error) {
    throw damaged(location, messageOf(error));
  }
  if (isJsonObject(value) && Number(value.formatVersion) > newest) {
    const message = `${location} has format ${value.formatVersion}, from a newer Shardwright. Upgrade to open it.`;
    throw new ShardwrightError('NEWER_FORMAT', message);
  }
  return parseRecord(location, schema, isJsonObject(value) ? upgrade(value) : value);
}

export function parseRecord<Schema extends z.ZodType>(
  location: string,
  schema: Schema,
  value: unknown,
): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw damaged(location, `${result.error.issues[0]?.path.join('.')}: ${result.error.issues[0]?.message}`);
}

function damaged(location: string, reason: string): ShardwrightError {
  return new ShardwrightError(
    'CORRUPT',
    `${location} is damaged (${reason}). Start again under a new job id.`,
  );
}
