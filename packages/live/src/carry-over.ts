import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/core';
import { type IndexSettings, normalizeSettings, settingsWhere } from '@shardwright/spec';

/** About the old cluster's nodes, policies, storage or state, or about how documents first came in. */
const STAYS_BEHIND =
  /^index\.(routing\.(allocation|rebalance)\..+|blocks\..+|(default|final)_pipeline|(lifecycle|plugins|opendistro|xpack|searchable_snapshot|store|translog\.retention|ingestion_source|append_only|tiering|context|bloom_filter_for_id_field)\..+|frozen|search\.throttled|replication\.type|number_of_search_replicas|soft_deletes\.enabled|mapper\.dynamic|format)$/;
/** A cluster writes these on every index, so their loss is not worth a word. */
const UNREMARKABLE =
  /^index\.(replication\.type|routing\.allocation\.include\._tier_preference|soft_deletes\.enabled)$/;

export function carriedOver(settings: JsonObject): { settings: IndexSettings; leftOut: string[] } {
  const all = normalizeSettings(settings);
  return {
    settings: settingsWhere(all, (key) => !STAYS_BEHIND.test(key)),
    leftOut: Object.keys(all).filter((key) => STAYS_BEHIND.test(key) && !UNREMARKABLE.test(key)),
  };
}

/** A copy of such an index would look whole, and lack what was only ever in its Lucene fields. */
export function refuseIncompleteSource(
  index: string,
  mapping: JsonObject,
  settings: JsonObject,
  allowPartial: boolean,
): void {
  const { enabled, includes = [], excludes = [] } = isJsonObject(mapping._source) ? mapping._source : {};
  if (enabled === false)
    throw invalidSpec(
      `${index} keeps no _source, so its documents cannot be read back. Build from the original data.`,
    );
  const isDerived = settings['index.derived_source.enabled'] === 'true';
  if (allowPartial || (!isDerived && [includes, excludes].flat().length === 0)) return;
  throw invalidSpec(
    `${index} ${isDerived ? 'derives its _source from its fields' : 'keeps only some fields in its _source'}, so it cannot give its documents back whole. Build from the original data, or accept the loss with --allow-partial-source.`,
  );
}
