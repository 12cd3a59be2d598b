// A restored index keeps the name and the millisecond under which its snapshot's index was created. No job can choose
// that time, so the two tell our index from any other, and nothing has to be written to mark it.
import { ShardwrightError, undefinedIfMissing } from '@shardwright/base';
import {
  type Cluster,
  creationDateIn,
  FIRST_ROOT,
  parseRepositoryRoot,
  route,
  undefinedOnStatus,
} from '@shardwright/opensearch';
import { readWhole, type Store } from '@shardwright/storage';
import type { BuiltIndex } from '../build/result.js';
import { type ChosenIndex, holderOf } from './choose-indexes.js';

type SettingsReply = Record<string, { settings: Record<string, string | undefined> }>;

/** The settings of the index, if it was restored from this snapshot. Undefined if the name is free. Throws if another has it. */
export async function findOwnIndex(
  target: Cluster,
  store: Store,
  { built, name }: ChosenIndex,
  { searchable = false, signal }: { searchable?: boolean | undefined; signal?: AbortSignal | undefined },
): Promise<SettingsReply[string]['settings'] | undefined> {
  const holder = holderOf({ built, name });
  const settingsOf = (index: string) =>
    target
      .request<SettingsReply>('GET', route`/${index}/_settings`, { query: { flat_settings: true }, signal })
      .catch(undefinedOnStatus(404));
  // Asked first, so that a stream which appears between the two calls is not taken for a stray index.
  const hasBacking = holder !== name && (await settingsOf(holder)) !== undefined;
  // OpenSearch itself would restore over a closed index.
  const reply = await settingsOf(name);
  const taken = (message: string) =>
    new ShardwrightError('NAME_TAKEN', `${message} Choose another name with --as.`);
  if (reply === undefined) {
    if (!hasBacking) return undefined;
    throw taken(`The target already has an index named ${holder}, which the data stream ${name} would need.`);
  }
  const settings = Object.hasOwn(reply, holder) ? reply[holder]?.settings : undefined;
  const created =
    settings?.['index.provided_name'] === holderOf({ built, name: built.name })
      ? settings['index.creation_date']
      : undefined;
  if (!settings || created === undefined || created !== (await creationDateOf(store, built)))
    throw taken(
      `The target already has an index${built.dataStream ? ', data stream' : ''} or alias named ${name}, and it is never overwritten.`,
    );
  if (settings['index.verified_before_close'] === 'true')
    throw taken(`${name} was restored from this job and has been closed, so it is left alone.`);
  if ((settings['index.store.type'] === 'remote_snapshot') !== searchable)
    throw taken(
      `${name} was ${searchable ? 'restored in full' : 'mounted'} from this job, and it is never overwritten.`,
    );
  return settings;
}

/** Undefined if the snapshot is no longer in the job's folder. */
async function creationDateOf(store: Store, { name }: BuiltIndex): Promise<string | undefined> {
  const read = (blob: string) => readWhole(store, `${name}/${blob}`);
  return read(FIRST_ROOT)
    .then(async (root) => creationDateIn(await read(parseRepositoryRoot(root).indexMetadata)))
    .catch(undefinedIfMissing);
}
