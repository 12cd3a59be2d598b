// The index settings of OpenSearch, less their "index." and those that a cluster writes by itself or for its
// storage tiers. A test holds these lists against the tested versions.
import { compareVersions } from '@shardwright/base';

const names = (text: string) => new Set(text.trim().split(/\s+/));

/** Groups whose members are named by the user or a plugin, or are many. */
const GROUPS =
  /^(analysis|similarity|knn|routing\.allocation\.(include|exclude|require)|(search|indexing)\.slowlog\.threshold|merge\.log_byte_size_policy|composite_index|searchable_snapshot)(\.|$)/;

const IN_ALL = names(`
  allocation.existing_shards_allocator allocation.max_retries analyze.max_token_count append_only.enabled
  auto_expand_replicas blocks.metadata blocks.read blocks.read_only blocks.read_only_allow_delete blocks.write
  check_pending_flush.enabled codec codec.compression_level compound_format context.created_version
  context.current_version data_path default_pipeline fielddata.cache final_pipeline flush_after_merge
  force_memory_term_dictionary format gc_deletes hidden highlight.max_analyzed_offset indexing.slowlog.level
  indexing.slowlog.reformat indexing.slowlog.source load_fixed_bitset_filters_eagerly mapper.dynamic mapping.coerce
  mapping.depth.limit mapping.field_name_length.limit mapping.ignore_malformed mapping.nested_fields.limit
  mapping.nested_objects.limit mapping.total_fields.limit max_adjacency_matrix_filters max_docvalue_fields_search
  max_inner_result_window max_ngram_diff max_refresh_listeners max_regex_length max_rescore_window max_result_window
  max_script_fields max_shingle_diff max_slices_per_pit max_slices_per_scroll max_terms_count merge.policy
  merge.policy.deletes_pct_allowed merge.policy.expunge_deletes_allowed merge.policy.floor_segment
  merge.policy.max_merge_at_once merge.policy.max_merged_segment merge.policy.reclaim_deletes_weight
  merge.policy.segments_per_tier merge.scheduler.auto_throttle merge.scheduler.max_merge_count
  merge.scheduler.max_thread_count merge_on_flush.enabled merge_on_flush.max_full_flush_merge_wait_time
  merge_on_flush.policy number_of_replicas number_of_routing_shards number_of_shards optimize_auto_generated_id
  optimize_doc_id_lookup.fuzzy_set.enabled optimize_doc_id_lookup.fuzzy_set.false_positive_probability
  percolator.map_unmapped_fields_as_text priority queries.cache.enabled query.default_field query.derived_field.enabled
  query.max_nested_depth query.parse.allow_unmapped_fields query_string.lenient recovery.type refresh_interval
  replication.type requests.cache.enable routing.allocation.enable routing.allocation.total_shards_per_node
  routing.rebalance.enable routing_partition_size search.concurrent.max_slice_count
  search.concurrent_segment_search.enabled search.concurrent_segment_search.mode search.default_pipeline
  search.idle.after search.slowlog.level search.throttled shard.check_on_startup soft_deletes.enabled
  soft_deletes.retention.operations soft_deletes.retention_lease.period sort.field sort.missing sort.mode sort.order
  store.fs.fs_lock store.hybrid.nio.extensions store.preload store.stats_refresh_interval store.type translog.durability
  translog.flush_threshold_size translog.generation_threshold_size translog.retention.age translog.retention.size
  translog.sync_interval unassigned.node_left.delayed_timeout unreferenced_file_cleanup.enabled
  warmer.enabled write.wait_for_active_shards`);

const SINCE_3 = names(`
  aggregation.streaming.min_segment_size auto_expand_search_replicas auto_force_merge.enabled blocks.search_only
  composite_store.type context_aware.enabled context_aware.max_retry_on_lookup_map_acquisition_exception
  derived_source.enabled derived_source.translog.enabled merge.scheduler.max_force_merge_mb_per_sec
  number_of_search_replicas periodic_flush_interval search.star_tree_index.enabled
  segment_replication.publish_referenced_segments_interval store.factory translog.read_forward
  routing.allocation.total_primary_shards_per_node routing.allocation.total_remote_capable_primary_shards_per_node
  routing.allocation.total_remote_capable_shards_per_node`);

const BEFORE_3 = names('merge.policy.max_merge_at_once_explicit store.hybrid.mmap.extensions');

/** Those that came within a major version, by the first release that is known to have them. */
const LATER = new Map<string, string>([
  ['use_compound_file', '2.15.0'],
  ...[
    ...names(`bulk.adaptive_shard_selection.enabled mapping.dynamic_properties.lucene_field.limit number_of_virtual_shards
      pluggable.dataformat pluggable.dataformat.enabled ingestion_source.warmup.lag_threshold ingestion_source.warmup.timeout`),
  ].map((name) => [name, '3.8.0'] as const),
]);

/** Whether that version of OpenSearch, or without one any, has the setting. */
export function isKnownSetting(key: string, version?: string): boolean {
  const name = key.replace(/^index\./, '');
  const since = LATER.get(name);
  if (since) return version === undefined || compareVersions(version, since) >= 0;
  const isThree = version === undefined ? undefined : compareVersions(version, '3.0.0') >= 0;
  return (
    IN_ALL.has(name) ||
    GROUPS.test(name) ||
    (isThree !== false && (SINCE_3.has(name) || name.startsWith('ingestion_source.'))) ||
    (isThree !== true && BEFORE_3.has(name))
  );
}
