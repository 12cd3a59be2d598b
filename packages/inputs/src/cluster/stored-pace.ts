import { canonicalJson, ShardwrightError } from '@shardwright/base';
import { type Pace, paceSchema } from '@shardwright/spec';
import { locationOf, readIfPresent, type Store } from '@shardwright/storage';
import { z } from 'zod';

/** The one record of a job that may change. */
const PACE = '_job/pace.json';

const recordSchema = z.object({ formatVersion: z.literal(1), asked: paceSchema, current: paceSchema });

async function read(store: Store) {
  const bytes = await readIfPresent(store, PACE);
  try {
    return bytes && recordSchema.parse(JSON.parse(bytes.toString()));
  } catch {
    throw new ShardwrightError(
      'CORRUPT',
      `${locationOf(store, PACE)} is damaged, or from a newer Shardwright. Delete it, and run the job again.`,
    );
  }
}

function write(store: Store, asked: Pace, current: Pace): Promise<void> {
  return store.write(PACE, Buffer.from(JSON.stringify({ formatVersion: 1, asked, current })));
}

export async function readPace(store: Store): Promise<Pace> {
  return (await read(store))?.current ?? {};
}

/** A job that is run again with the same flags keeps what was changed while it ran. */
export async function askPace(store: Store, spec: Pace): Promise<void> {
  const asked = paceSchema.parse(spec);
  const stored = await read(store);
  if (!stored || canonicalJson(stored.asked) !== canonicalJson(asked)) await write(store, asked, asked);
}

/** Undefined if the folder is not that of work on a live cluster. */
export async function changePace(store: Store, changes: Pace): Promise<Pace | undefined> {
  const stored = await read(store);
  if (!stored) return undefined;
  const current = {
    ...stored.current,
    ...Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined)),
  };
  await write(store, stored.asked, current);
  return current;
}
