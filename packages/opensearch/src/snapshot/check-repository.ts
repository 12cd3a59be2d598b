import { collect, hasCode, mapConcurrently, messageOf, type RunOptions, range, sum } from '@shardwright/base';
import { locationOf, readWhole, type Store } from '@shardwright/storage';
import { parseRepositoryRoot, type RepositoryLayout, type ShardBlobs } from './layout.js';
import { checkLuceneFile } from './lucene-checksum.js';
import { decodeMetadataBlob } from './metadata-blob.js';
import { type ShardFile, shardListingSchema } from './shard-listing.js';
import { smileToPlain } from './smile.js';

export interface RepositoryCheck {
  /** Undefined if the root cannot be read. */
  layout: RepositoryLayout | undefined;
  files: number;
  bytes: number;
  problems: string[];
}

const PARALLEL_READS = 4;

/** Reads every blob that the snapshot in `folder` names, and checks its length and checksum. */
export async function checkRepository(
  store: Store,
  folder: string,
  { signal, onProgress }: RunOptions = {},
): Promise<RepositoryCheck> {
  const problems: string[] = [];
  async function inspect<Result>(blob: string, check: (key: string) => Promise<Result>) {
    const key = `${folder}/${blob}`;
    return check(key).catch((error) => {
      // A store that cannot be read says nothing about the snapshot.
      if (signal?.aborted || hasCode(error, 'STORE_FAILED')) throw error;
      const damage = `${locationOf(store, key)} is damaged: ${messageOf(error)}.`;
      problems.push(hasCode(error, 'NOT_FOUND') ? messageOf(error) : damage);
      return undefined;
    });
  }
  const readMetadata = async (key: string) => smileToPlain(decodeMetadataBlob(await readWhole(store, key)));

  const generation = await newestGeneration(store, folder);
  const layout = await inspect(`index-${generation}`, async (key) =>
    parseRepositoryRoot(await readWhole(store, key)),
  );
  if (!layout) return { layout, files: 0, bytes: 0, problems };
  await inspect('index.latest', async (key) => {
    if ((await readWhole(store, key)).readBigInt64BE() !== BigInt(generation)) {
      throw new Error(`it does not point to index-${generation}`);
    }
  });
  for (const blob of [layout.snapshotInfo, layout.globalMetadata, layout.indexMetadata]) {
    await inspect(blob, readMetadata);
  }

  const pool = { limit: PARALLEL_READS, signal };
  const listFiles = async (shard: ShardBlobs) => {
    await inspect(shard.generation, readMetadata);
    const listing = await inspect(shard.snapshot, async (key) =>
      shardListingSchema.parse(await readMetadata(key)),
    );
    return (listing?.files ?? []).map((file) => ({ shard, file }));
  };
  const files = (await mapConcurrently(layout.shards, pool, listFiles)).flat();

  const total = sum(files.map(({ file }) => file.length));
  let done = 0;
  async function* contentOf(key: string, file: ShardFile): AsyncIterable<Buffer> {
    for await (const chunk of storedContent(store, key, file)) {
      signal?.throwIfAborted();
      done += chunk.length;
      onProgress?.({ stage: 'verify', done, total, unit: 'bytes' });
      yield chunk;
    }
  }
  await mapConcurrently(files, pool, ({ shard, file }) =>
    inspect(`${shard.folder}/${file.name}`, (key) => checkFile(contentOf(key, file), file)),
  );
  return { layout, files: files.length, bytes: total, problems: problems.sort() };
}

async function newestGeneration(store: Store, folder: string): Promise<number> {
  return (await collect(store.list(folder)))
    .map(({ key }) => Number(/^index-(\d+)$/.exec(key.slice(folder.length + 1))?.[1] ?? 0))
    .reduce((newest, generation) => Math.max(newest, generation), 0);
}

async function* storedContent(store: Store, key: string, file: ShardFile): AsyncIterable<Buffer> {
  // A small file has no blob: the shard's listing holds its content.
  if (file.name.startsWith('v__')) return yield file.meta_hash ?? Buffer.alloc(0);
  const parts = Math.ceil(file.length / (file.part_size ?? file.length));
  for (const partKey of parts > 1 ? range(parts).map((part) => `${key}.part${part}`) : [key]) {
    yield* store.read(partKey);
  }
}

async function checkFile(content: AsyncIterable<Buffer>, file: ShardFile): Promise<void> {
  const found = await checkLuceneFile(content);
  if (found.length !== file.length) {
    throw new Error(`it has ${found.length} bytes, and ${file.physical_name} has ${file.length}`);
  }
  if (found.checksum !== file.checksum || !found.matchesFooter) {
    throw new Error(`its checksum is not that of ${file.physical_name}`);
  }
}
