import type { JsonObject } from '@shardwright/base';
import { route, SNAPSHOT_NAME } from '@shardwright/opensearch';
import {
  type IndexDefinition,
  type IndexSettings,
  isBlock,
  settingsWhere,
  timestampFieldOf,
  withoutStreamMark,
} from '@shardwright/spec';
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
  isDataStream?: boolean | undefined;
}

export function replicaSettings(replicas: number | undefined): IndexSettings {
  if (replicas === undefined) return {};
  return { 'index.number_of_replicas': String(replicas), 'index.auto_expand_replicas': 'false' };
}

/** The plain OpenSearch calls that restore an index: one registers its repository, one starts the restore. */
export function restoreCalls(recipe: RestoreRecipe): [register: HttpCall, start: HttpCall] {
  const { index, as = index, replicas, searchable, isDataStream } = recipe;
  // One pattern renames both a stream and its backing index, which must keep its generation at the end.
  const pattern = isDataStream ? `^\\Q${index}\\E` : '.+';
  const repository = repositoryNameOf(recipe);
  const body = {
    include_global_state: false,
    // In a replacement, "$" would name a group.
    ...(as !== index && { rename_pattern: pattern, rename_replacement: as.replaceAll('$', '\\$') }),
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

export function streamTemplateNameOf(stream: string): string {
  return `shardwright-${stream}`;
}

/** Makes the index template that a data stream rolls over by. It has the lowest priority, so it overrides no other. */
export function streamTemplateCall(
  stream: string,
  { mapping, settings }: IndexDefinition,
  replicas?: number,
): HttpCall {
  return {
    method: 'PUT',
    path: route`/_index_template/${streamTemplateNameOf(stream)}`,
    body: {
      index_patterns: [stream],
      data_stream: { timestamp_field: { name: timestampFieldOf(mapping) } },
      template: {
        mappings: withoutStreamMark(mapping),
        // With a block, no later generation would take writes either.
        settings: {
          ...settingsWhere(settings, (key, value) => !isBlock(key, value)),
          ...replicaSettings(replicas),
        },
      },
    },
  };
}
