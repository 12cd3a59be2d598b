import type { JsonObject } from '@shardwright/base';
import { route, SNAPSHOT_NAME } from '@shardwright/opensearch';
import type { IndexSettings } from '@shardwright/spec';
import { type RepositoryPlace, repositoryNameOf, repositoryOf } from './repository.js';

export interface HttpCall {
  method: 'PUT' | 'POST';
  path: string;
  body: JsonObject;
}

export interface RestoreRecipe extends RepositoryPlace {
  as?: string | undefined;
  replicas?: number | undefined;
  searchable?: boolean | undefined;
}

export function replicaSettings(replicas: number | undefined): IndexSettings {
  if (replicas === undefined) return {};
  return { 'index.number_of_replicas': String(replicas), 'index.auto_expand_replicas': 'false' };
}

/** The plain OpenSearch calls that restore an index: one registers its repository, one starts the restore. */
export function restoreCalls(recipe: RestoreRecipe): [register: HttpCall, start: HttpCall] {
  const { index, as = index, replicas, searchable } = recipe;
  const repository = repositoryNameOf(recipe);
  const body = {
    include_global_state: false,
    // In a replacement, "$" would name a group.
    ...(as !== index && { rename_pattern: '.+', rename_replacement: as.replaceAll('$', '\\$') }),
    ...(replicas !== undefined && { index_settings: replicaSettings(replicas) }),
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
