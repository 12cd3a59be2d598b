import { type IndexSettings, isKnownSetting, portableSettings, settingsWhere } from '@shardwright/spec';

/** These are about the whole index, its copies or its readers, and leave a shard's files alone. */
const NOT_FOR_ONE_SHARD =
  /^index\.(number_of_routing_shards|routing_partition_size|auto_expand_replicas|replication\.type|max_result_window|search\.default_pipeline|hidden)$/;

const ALREADY_RUN = /^index\.(default|final)_pipeline$/;

/** These shape the files, so a user's own choice stands. */
const DEFAULT_LEVERS: IndexSettings = {
  'index.compound_format': 'false',
  'index.use_compound_file': 'false',
  // The default of 3.x. Under that of 2.x, a shard could have more segments than a 3.x target leaves alone.
  'index.merge.policy.floor_segment': '16mb',
};

/** A failed attempt starts over, so nothing needs to be durable or searchable before the end. */
const FIXED_LEVERS: IndexSettings = {
  'index.number_of_shards': '1',
  'index.number_of_replicas': '0',
  'index.refresh_interval': '-1',
  'index.translog.durability': 'async',
  'index.translog.sync_interval': '1h',
  'index.translog.flush_threshold_size': '8gb',
  // Each new generation syncs the one before.
  'index.translog.generation_threshold_size': '8gb',
  'index.merge.scheduler.auto_throttle': 'false',
};

/** The settings of a one-shard build index. Only its Lucene files are kept, so none reaches the result. */
export function buildSettings(settings: IndexSettings, version: string): IndexSettings {
  const kept = settingsWhere(
    portableSettings(settings),
    (key) => !NOT_FOR_ONE_SHARD.test(key) && !ALREADY_RUN.test(key),
  );
  const defaults = settingsWhere(DEFAULT_LEVERS, (key) => isKnownSetting(key, version));
  return { ...defaults, ...kept, ...FIXED_LEVERS };
}
