import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';

/** Flat keys with the `index.` prefix and text values: the form in which OpenSearch keeps them. */
export type IndexSettings = Record<string, string | string[]>;

/** What a cluster writes into an index's settings by itself. No new index may be given these. */
const GENERATED =
  /^index\.(uuid|creation_date(_string)?|provided_name|history\.uuid|verified_before_close|(version|resize|shrink|remote_store|routing\.allocation\.initial_recovery)\..+)$/;

const PLACEMENT =
  /^index\.(routing\.(allocation|rebalance)\..+|write\.wait_for_active_shards|number_of_search_replicas)$/;
const BLOCK = /^index\.blocks\.(read|write|metadata|read_only|read_only_allow_delete)$/;
const KNOWN_ROUTING = /^index\.(number_of_routing_shards|routing_partition_size)$/;

export function normalizeSettings(settings: JsonObject): IndexSettings {
  return settingsWhere(flatSettings(settings), (key) => !GENERATED.test(key));
}

/** With those that the cluster wrote by itself. */
export function flatSettings(settings: JsonObject): IndexSettings {
  return Object.fromEntries(
    flatten(settings).map(([key, value]) => [key.startsWith('index.') ? key : `index.${key}`, value]),
  );
}

/** The keys that are set to null, which takes a setting back. */
export function nullSettingsIn(settings: JsonObject, prefix = ''): string[] {
  return Object.entries(settings).flatMap(([name, value]) => {
    const key = prefix + name;
    if (isJsonObject(value)) return nullSettingsIn(value, `${key}.`);
    return value !== null ? [] : key.startsWith('index.') ? key : `index.${key}`;
  });
}

function flatten(settings: JsonObject, prefix = ''): [string, string | string[]][] {
  return Object.entries(settings).flatMap(([name, value]): [string, string | string[]][] => {
    const key = prefix + name;
    if (value === null || value === undefined) return [];
    if (isJsonObject(value)) return flatten(value, `${key}.`);
    if (!Array.isArray(value)) return [[key, String(value)]];
    if (value.some((item) => typeof item === 'object')) {
      throw invalidSpec(`The setting ${key} may list only strings, numbers and booleans.`);
    }
    return [[key, value.map(String)]];
  });
}

export function refuseUnsupportedSettings(settings: IndexSettings): void {
  for (const [key, value] of Object.entries(settings)) {
    const reason = whyUnsupported(key, value);
    if (reason)
      throw invalidSpec(
        `The setting ${key} is not supported: ${reason}. Remove it, or set it to null in --settings.`,
      );
  }
}

function whyUnsupported(key: string, value: string | string[]): string | undefined {
  if (key === 'index.append_only.enabled' && value === 'true') {
    return 'such an index refuses the ids that place each document in its shard';
  }
  if (key === 'index.composite_index' && value === 'true')
    return 'a star tree needs an append-only index, which refuses the ids that place each document in its shard';
  if (key === 'index.pluggable.dataformat.enabled' && value === 'true')
    return 'such an index keeps its documents in another format than Lucene';
  if (key.startsWith('index.ingestion_source.')) return 'such an index takes no bulk requests';
  if (/^index\.[^.]*(routing|virtual_shards)/.test(key) && !KNOWN_ROUTING.test(key) && !PLACEMENT.test(key)) {
    return 'it may route documents in a way that Shardwright does not implement';
  }
  return undefined;
}

export function isBlock(key: string, value: string | string[]): boolean {
  return BLOCK.test(key) && (value === 'true' || value === 'false');
}

/** A setting that only makes sense on the target: a lone node could not place, fill or delete the index. */
export function isForTargetOnly(key: string, value: string | string[]): boolean {
  return PLACEMENT.test(key) || isBlock(key, value);
}

export function settingsWhere(
  settings: IndexSettings,
  keep: (key: string, value: string | string[]) => boolean,
): IndexSettings {
  return Object.fromEntries(Object.entries(settings).filter(([key, value]) => keep(key, value)));
}

/** The settings that any node can obey. */
export function portableSettings(settings: IndexSettings): IndexSettings {
  return settingsWhere(settings, (key, value) => !isForTargetOnly(key, value));
}
