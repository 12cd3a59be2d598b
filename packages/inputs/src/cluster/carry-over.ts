import type { JsonObject } from '@shardwright/base';
import {
  CREATED,
  createdIn,
  type IndexSettings,
  isElasticsearchSetting,
  isKnownSetting,
  normalizeSettings,
  originOf,
  settingsWhere,
  typesOf,
} from '@shardwright/spec';

const STAYS_BEHIND = new RegExp(
  `^index\\.(${[
    // They name nodes, folders or plugins of the old cluster, or count on its copies.
    'routing\\.(allocation|rebalance)\\..+|allocation\\.existing_shards_allocator|data_path|recovery\\.type',
    'write\\.wait_for_active_shards|number_of_search_replicas|auto_expand_search_replicas',
    // They name its pipelines and templates. The documents have passed the ingest pipelines already.
    '(default|final|search\\.default)_pipeline|context\\..+',
    // They are about how it stored the index.
    '(store|composite_store|searchable_snapshot|translog\\.retention)\\..+|replication\\.type|soft_deletes\\.enabled',
    // They are its state. The indexes of a data stream are hidden.
    'blocks\\..+|hidden|search\\.throttled|format|mapper\\.dynamic',
    // They are about how documents first came in.
    '(ingestion_source|append_only)\\..+|composite_index(\\..+)?',
  ].join('|')})$`,
);
/** A cluster writes these on every index, so their loss is not worth a word. */
const UNREMARKABLE = /^index\.(replication\.type|soft_deletes\.enabled)$/;

/**
 * What of an index's definition belongs in another cluster, and the settings that do not.
 * What is Elasticsearch's own goes along as it is: a build translates it, once it knows for which version.
 */
export function carriedOver(
  mappings: JsonObject,
  settings: JsonObject,
): { body: { mappings: JsonObject; settings: IndexSettings }; leftOut: string[] } {
  const all = normalizeSettings(settings);
  const isCarried = (key: string) =>
    isElasticsearchSetting(key) || (isKnownSetting(key) && !STAYS_BEHIND.test(key));
  const created = createdIn(settings);
  const types = typesOf(mappings);
  const { isElasticsearch, isBefore7 } = originOf(created, types.length > 0);
  // Later versions store every mapping under "_doc", and show it without.
  const isStoredForm = !isBefore7 && types.join() === '_doc';
  // The version tells the translation how to read the mapping, its date formats above all.
  const needsVersion = created !== undefined && (isElasticsearch || (types.length > 0 && !isStoredForm));
  return {
    body: {
      mappings: isStoredForm ? (mappings._doc as JsonObject) : mappings,
      settings: { ...settingsWhere(all, isCarried), ...(needsVersion && { [CREATED]: String(created) }) },
    },
    leftOut: Object.keys(all).filter((key) => !isCarried(key) && !UNREMARKABLE.test(key)),
  };
}
