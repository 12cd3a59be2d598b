import { digestOf, type JsonObject } from '@shardwright/base';
import { route, SNAPSHOT_NAME } from '@shardwright/opensearch';
import { isS3, parseS3 } from '@shardwright/storage';

export interface HttpCall {
  method: 'PUT' | 'POST';
  path: string;
  body: JsonObject;
}

export interface RestoreRecipe {
  jobId: string;
  index: string;
  snapshotUuid: string;
  /** The repository's folder, as the target sees it. */
  location: string;
  /** Which of the target's S3 clients reads it. */
  s3Client?: string | undefined;
  as?: string | undefined;
  replicas?: number | undefined;
  searchable?: boolean | undefined;
}

/** Unique to the snapshot and its place, so registering it never repoints a repository that is in use. */
export function repositoryNameOf({ jobId, snapshotUuid, location, s3Client }: RestoreRecipe): string {
  return `shardwright-${jobId.toLowerCase()}-${digestOf([snapshotUuid, location, s3Client], 8)}`;
}

export function repositoryOf({ location, s3Client }: Pick<RestoreRecipe, 'location' | 's3Client'>) {
  if (isS3(location)) {
    const { bucket, key } = parseS3(location);
    return {
      type: 's3',
      settings: { bucket, base_path: key, ...(s3Client && { client: s3Client }), readonly: true },
    };
  }
  // A url repository can only read.
  if (/^https?:\/\//.test(location)) return { type: 'url', settings: { url: `${location}/` } };
  return { type: 'fs', settings: { location, readonly: true } };
}

/** The plain OpenSearch calls that restore an index: one registers its repository, one starts the restore. */
export function restoreCalls(recipe: RestoreRecipe): [register: HttpCall, start: HttpCall] {
  const { index, as = index, replicas, searchable } = recipe;
  const repository = repositoryNameOf(recipe);
  const body = {
    include_global_state: false,
    // In a replacement, "$" would name a group.
    ...(as !== index && { rename_pattern: '.+', rename_replacement: as.replaceAll('$', '\\$') }),
    ...(replicas !== undefined && {
      index_settings: { 'index.number_of_replicas': replicas, 'index.auto_expand_replicas': false },
    }),
    ...(searchable && { storage_type: 'remote_snapshot' }),
  };
  return [
    {
      method: 'PUT',
      path: route`/_snapshot/${repository}`,
      body: repositoryOf(recipe),
    },
    { method: 'POST', path: route`/_snapshot/${repository}/${SNAPSHOT_NAME}/_restore`, body },
  ];
}
