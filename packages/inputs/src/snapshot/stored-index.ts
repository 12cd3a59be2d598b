// An index as a snapshot describes it, and whether its documents can be had from there.

import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';
import { jsonObject } from '@shardwright/spec';
import { z } from 'zod';
import { hidesVectorsByDefault } from '../cluster/describe-indexes.js';
import { refusePartialSource, whyDerived } from '../cluster/partial-source.js';
import { damaged, READ_FROM_CLUSTER } from './blobs.js';
import type { Repository, Snapshot } from './repository.js';

const FIRST_READABLE_VERSION = 5_000_000;

const metadataSchema = z.record(
  z.string(),
  z.object({ settings: jsonObject, mappings: z.array(jsonObject).default([]) }),
);

export interface StoredIndex {
  name: string;
  /** The name of its folder. */
  id: string;
  hasHashedPaths: boolean;
  shards: number;
  /** Under the name of its type. */
  mappings: JsonObject;
  settings: Record<string, string>;
  hasNested: boolean;
}

export async function readStoredIndex(
  repository: Repository,
  snapshot: Snapshot,
  name: string,
  allowsPartialSource: boolean,
): Promise<StoredIndex> {
  const { location, root } = repository;
  const entry = Object.hasOwn(root.indices, name) ? root.indices[name] : undefined;
  if (!entry) throw damaged(`The index-N file of ${location}`, `it lacks the index ${name}`);
  // From Elasticsearch 7.9 on, snapshots share this file for as long as the index stays the same.
  const blob =
    root.index_metadata_identifiers?.[snapshot.index_metadata_lookup?.[entry.id] ?? ''] ?? snapshot.uuid;
  const [metadata] = Object.values(
    await repository.metadata(`${location}/indices/${entry.id}`, `meta-${blob}.dat`, metadataSchema),
  );
  const settings = (metadata?.settings ?? {}) as Record<string, string>;
  const shards = Number(settings['index.number_of_shards']);
  if (!metadata || !(shards > 0))
    throw damaged(`${location}/indices/${entry.id}/meta-${blob}.dat`, 'it has no shards');
  const stored: JsonObject = Object.assign({}, ...metadata.mappings);
  const types = settings['index.source_only'] === 'true' ? originalOf(stored) : stored;
  const own = Object.entries(types).filter(([key]) => key !== '_default_');
  if (own.length > 1)
    throw invalidSpec(
      `${name} has several types (${own.map(([key]) => key).join(', ')}), whose documents may share ids. Reindex each type into an index of its own, and take a new snapshot.`,
    );
  const found = own[0]?.[1];
  const mapping = isJsonObject(found) ? found : {};
  refuseUnreadable({ name, mappings: mapping, settings }, allowsPartialSource);
  return {
    name,
    id: entry.id,
    hasHashedPaths: (entry.shard_path_type ?? 0) !== 0,
    shards,
    mappings: types,
    settings,
    // Elasticsearch keeps the chunks of a semantic_text as nested documents.
    hasNested: fieldsOfType(mapping, /^(nested|semantic_text)$/).length > 0,
  };
}

/** A source-only snapshot of Elasticsearch's switches the mapping off, and keeps it in the _meta. */
function originalOf(types: JsonObject): JsonObject {
  const [mapping] = Object.values(types);
  return isJsonObject(mapping) && isJsonObject(mapping._meta) ? mapping._meta : types;
}

function refuseUnreadable(
  index: Pick<StoredIndex, 'name' | 'mappings' | 'settings'>,
  allowsPartialSource: boolean,
) {
  const { name, mappings, settings } = index;
  const created = Number(settings['index.version.created']);
  if (created < FIRST_READABLE_VERSION)
    throw invalidSpec(
      `${name} was created before Elasticsearch 5, whose files are the oldest that can be read. Reindex it, and take a new snapshot.`,
    );
  if (/^(remote_)?snapshot$/.test(settings['index.store.type'] ?? '')) {
    const origin =
      settings['index.store.snapshot.snapshot_name'] ??
      settings['index.searchable_snapshot.snapshot_id.name'];
    throw invalidSpec(
      `${name} is a searchable snapshot, so this snapshot only points to its documents. Read the snapshot ${origin}, from which it was mounted.`,
    );
  }
  const derived = whyDerived(index);
  if (derived)
    throw invalidSpec(
      `${name} ${derived}, so a snapshot does not hold its documents. ${READ_FROM_CLUSTER}, with --allow-partial-source.`,
    );
  const prunes = settings['index.mapping.exclude_source_vectors'] ?? String(hidesVectorsByDefault(created));
  const masked = [
    ...(settings['index.knn.derived_source.enabled'] === 'true'
      ? fieldsOfType(mappings, /^knn_vector$/)
      : []),
    ...(prunes === 'true' ? fieldsOfType(mappings, /^(dense_vector|sparse_vector|rank_vectors)$/) : []),
  ];
  if (masked.length > 0 && !allowsPartialSource) throw maskedVectors(name, masked.join(', '));
  refusePartialSource(index, allowsPartialSource);
}

export function maskedVectors(index: string, fields: string) {
  return invalidSpec(
    `${index} has its vectors masked in the stored _source (${fields}), so a snapshot cannot give its documents back whole. ${READ_FROM_CLUSTER}. Or drop those fields with --steps, and pass --allow-partial-source.`,
  );
}

function fieldsOfType({ properties }: JsonObject, type: RegExp, prefix = ''): string[] {
  return Object.entries(isJsonObject(properties) ? properties : {}).flatMap(([name, field]) => {
    if (!isJsonObject(field)) return [];
    return type.test(String(field.type)) ? prefix + name : fieldsOfType(field, type, `${prefix}${name}.`);
  });
}
