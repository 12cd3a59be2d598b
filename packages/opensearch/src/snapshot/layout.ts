import { itemAt } from '@shardwright/base';
import { z } from 'zod';

/** Shard files are keyed by snapshot name. With two names in one repository, a delete would wipe live blobs. */
export const SNAPSHOT_NAME = 'snap';
/** The root of a repository that has had one snapshot. */
export const FIRST_ROOT = 'index-0';

const rootSchema = z.object({
  snapshots: z.array(
    z.object({
      name: z.string(),
      uuid: z.string(),
      index_metadata_lookup: z.record(z.string(), z.string()),
    }),
  ),
  indices: z.record(z.string(), z.object({ id: z.string(), shard_generations: z.array(z.string()) })),
  index_metadata_identifiers: z.record(z.string(), z.string()),
});

export interface ShardBlobs {
  folder: string;
  /** Lists the files of our snapshot. */
  snapshot: string;
  /** Lists the files of every snapshot of the shard. */
  generation: string;
}

/** Where the blobs of the snapshot's one index are, relative to the repository. */
export interface RepositoryLayout {
  snapshotUuid: string;
  indexName: string;
  snapshotInfo: string;
  globalMetadata: string;
  indexMetadata: string;
  shards: ShardBlobs[];
}

/** Reads a repository root (`index-<n>`). */
export function parseRepositoryRoot(bytes: Buffer): RepositoryLayout {
  const root = rootSchema.parse(JSON.parse(bytes.toString()));
  const snapshot = root.snapshots.find(({ name }) => name === SNAPSHOT_NAME);
  if (!snapshot) throw new Error(`it lists no snapshot named ${SNAPSHOT_NAME}`);
  const [indexId, metadataKey] = itemAt(Object.entries(snapshot.index_metadata_lookup), 0);
  const index = Object.entries(root.indices).find(([, { id }]) => id === indexId);
  if (!index) throw new Error(`it does not list the index ${indexId}`);
  return {
    snapshotUuid: snapshot.uuid,
    indexName: index[0],
    snapshotInfo: `snap-${snapshot.uuid}.dat`,
    globalMetadata: `meta-${snapshot.uuid}.dat`,
    indexMetadata: `indices/${indexId}/meta-${root.index_metadata_identifiers[metadataKey]}.dat`,
    shards: index[1].shard_generations.map((generation, shard) => {
      const folder = `indices/${indexId}/${shard}`;
      return {
        folder,
        snapshot: `${folder}/snap-${snapshot.uuid}.dat`,
        generation: `${folder}/index-${generation}`,
      };
    }),
  };
}

export function shardOfBlob(layout: RepositoryLayout, blob: string): number | undefined {
  const shard = Number(blob.split('/')[2]);
  return layout.shards[shard] && blob.startsWith(`${layout.shards[shard].folder}/`) ? shard : undefined;
}

/** Where a blob of a one-shard snapshot goes, so that it becomes part of the given shard. */
export function stitchedPath(blobName: string, shard: ShardBlobs): string {
  if (blobName.startsWith('snap-')) return shard.snapshot;
  if (blobName.startsWith('index-')) return shard.generation;
  return `${shard.folder}/${blobName}`;
}
