import { itemAt, mapConcurrently, messageOf, ShardwrightError, sum } from '@shardwright/base';
import { folderOf, type Manifest } from '@shardwright/engine';
import {
  FIRST_ROOT,
  isListing,
  joinShards,
  type RepositoryLayout,
  type ShardListings,
  shardOfBlob,
  stitchedPath,
} from '@shardwright/opensearch';
import { copyChecked, readWhole, type Store } from '@shardwright/storage';
import {
  type BuildOutput,
  blobKey,
  type JOINS,
  type OutputOf,
  type StoredBlob,
  type TemplateManifest,
} from '../manifests.js';

const PARALLEL_COPIES = 16;

export interface ShardToPlace {
  index: string;
  template: TemplateManifest;
  layout: RepositoryLayout;
  shard: number;
  parts: Manifest<BuildOutput>[];
}

export function readRoot(store: Store, template: TemplateManifest): Promise<Buffer> {
  return readWhole(store, blobKey(folderOf(template), FIRST_ROOT));
}

/** Copies blobs of a task into the repository. These are hard links, or copies on the S3 server. */
export function copyBlobs(
  store: Store,
  blobs: (StoredBlob & { owner: Manifest; to: string })[],
  signal: AbortSignal | undefined,
): Promise<unknown> {
  return mapConcurrently(blobs, { limit: PARALLEL_COPIES, signal }, ({ owner, name, size, to }) =>
    copyChecked(store, { from: blobKey(folderOf(owner), name), to, size }),
  );
}

/** Fills the shard's folder of the repository, and says with how much. No segment passes through this process. */
export async function placeShard(
  store: Store,
  { index, template, layout, shard, parts }: ShardToPlace,
  signal: AbortSignal | undefined,
): Promise<OutputOf<typeof JOINS>> {
  const place = itemAt(layout.shards, shard);
  const built = parts.filter(({ blobs }) => blobs.length > 0);
  const isJoined = parts.length > 1 && built.length > 0;
  const empty =
    built.length > 0 ? [] : template.blobs.filter(({ name }) => shardOfBlob(layout, name) === shard);
  const copies = [
    ...empty.map((blob) => ({ ...blob, owner: template, to: `${index}/${blob.name}` })),
    ...built.flatMap((owner) =>
      owner.blobs
        .filter(({ name }) => !isJoined || !(isListing(name, 'snapshot') || isListing(name, 'generation')))
        .map((blob) => ({ ...blob, owner, to: `${index}/${stitchedPath(blob.name, place)}` })),
    ),
  ];
  await copyBlobs(store, copies, signal);
  const sizes = copies.map(({ size }) => size);
  if (isJoined) {
    const listings = await joinedListings(store, built, signal);
    for (const which of ['snapshot', 'generation'] as const) {
      await store.write(`${index}/${place[which]}`, listings[which]);
      sizes.push(listings[which].length);
    }
  }
  return { objects: sizes.length, bytes: sum(sizes) };
}

async function joinedListings(
  store: Store,
  built: Manifest<BuildOutput>[],
  signal: AbortSignal | undefined,
): Promise<ShardListings> {
  for (const [place, { part, task }] of built.entries()) {
    const before = built[place - 1]?.part;
    if (part && !(before && (part.lanes[0] < before.lanes[1] || part.firstSeqNo <= before.lastSeqNo)))
      continue;
    throw new ShardwrightError(
      'CORRUPT',
      `${task} shares ids or sequence numbers with the part before it. Build again under a new job id.`,
    );
  }
  const listings = await mapConcurrently(built, { limit: PARALLEL_COPIES, signal }, async (manifest) => {
    const read = (which: keyof ShardListings) =>
      readWhole(
        store,
        blobKey(folderOf(manifest), manifest.blobs.find(({ name }) => isListing(name, which))?.name ?? which),
      );
    return { snapshot: await read('snapshot'), generation: await read('generation') };
  });
  try {
    return joinShards(listings);
  } catch (error) {
    const tasks = built.map(({ task }) => task).join(', ');
    throw new ShardwrightError(
      'CORRUPT',
      `The snapshot of one of ${tasks} is damaged: ${messageOf(error)}. Build again under a new job id.`,
    );
  }
}
