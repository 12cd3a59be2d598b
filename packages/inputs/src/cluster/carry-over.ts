import { isJsonObject, type JsonObject } from '@shardwright/base';
import { type IndexSettings, isKnownSetting, normalizeSettings, settingsWhere } from '@shardwright/spec';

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
const UNREMARKABLE =
  /^index\.(replication\.type|routing\.allocation\.include\._tier_preference|soft_deletes\.enabled)$/;

/** What of an index's definition works in another cluster, and the settings that do not. */
export function carriedOver(
  mappings: JsonObject,
  settings: JsonObject,
): { body: { mappings: JsonObject; settings: IndexSettings }; leftOut: string[] } {
  const all = normalizeSettings(settings);
  const isCarried = (key: string) => isKnownSetting(key) && !STAYS_BEHIND.test(key);
  return {
    body: { mappings: withoutSourceMode(mappings), settings: settingsWhere(all, isCarried) },
    leftOut: Object.keys(all).filter((key) => !isCarried(key) && !UNREMARKABLE.test(key)),
  };
}

/** Only Elasticsearch has a mode for its _source. */
function withoutSourceMode(mappings: JsonObject): JsonObject {
  if (!isJsonObject(mappings._source) || mappings._source.mode === undefined) return mappings;
  const { mode: _, ...rest } = mappings._source;
  return { ...mappings, _source: rest };
}
