import type { IndexSettings } from '../index-settings.js';
import { translateAnalysis } from './analysis.js';
import { isBefore, type Scope, shown } from './scope.js';

const keys = (...patterns: string[]) => new RegExp(`^index\\.(${patterns.join('|')})$`);

/** The settings that only Elasticsearch has, with what their loss means. */
const OF_ELASTICSEARCH: [RegExp, string?][] = [
  [keys('lifecycle\\..+'), 'Attach a policy of Index State Management after the restore.'],
  [
    keys('routing\\.allocation\\.(include|exclude|require)\\._tier(_preference)?'),
    'OpenSearch has no data tiers of these names.',
  ],
  [
    keys('mode|routing_path|look_(ahead|back)_time|(time_series|logsdb|downsample|rollup\\.source)\\..+'),
    'The result is an ordinary index, routed by id.',
  ],
  [
    keys('mapping\\.(source\\..+|synthetic_source.+|exclude_source_vectors)|recovery\\.use_synthetic_source'),
    'The source is stored.',
  ],
  [
    keys('mapping\\.total_fields\\.ignore_dynamic_beyond_limit'),
    'If the documents have more fields than index.mapping.total_fields.limit, raise that.',
  ],
  [
    keys(
      'mapping\\.(ignore_above|dimension_fields\\.limit|semantic_text\\..+)',
      '(xpack|failure_store|shard_limit|esql|dense_vector)\\..+',
      'frozen|source_only|verified_read_only|fast_refresh|top_metrics_max_size|ttl\\.disable_purge',
      'bloom_filter_for_id_field\\.enabled|highlight\\.weight_matches_mode\\.enabled',
      '(indexing|search)\\.slowlog\\.include\\.user|merge\\.policy\\.(type|merge_factor)',
      'routing\\.allocation\\.disk\\.watermark\\.ignore|translog\\.flush_threshold_age',
    ),
  ],
];

/** What OpenSearch once had, as key=value, and the major versions that refuse it. */
const RETIRED: [RegExp, number[]][] = [
  [keys('soft_deletes\\.enabled=false|shard\\.check_on_startup=fix'), [2, 3]],
  [keys('mapper\\.dynamic=.*'), [2]],
  [
    keys(
      '(knn\\.(space_type|algo_param\\.(m|ef_construction))|merge\\.policy\\.max_merge_at_once_explicit)=.*',
    ),
    [3],
  ],
];

const RENAMED = new Map([
  ['index.percolator.map_unmapped_fields_as_string', 'index.percolator.map_unmapped_fields_as_text'],
]);
const CODECS = new Map([
  ['legacy_default', 'default'],
  ['legacy_best_compression', 'best_compression'],
]);

/** Whether it is one of Elasticsearch's own, which the translation deals with. */
export function isElasticsearchSetting(key: string): boolean {
  return RENAMED.has(key) || OF_ELASTICSEARCH.some(([pattern]) => pattern.test(key));
}

export function isLogIndex({ settings }: Scope): boolean {
  return /^logs(db)?$/.test(String(settings['index.mode']));
}

export function translateSettings(settings: IndexSettings, root: Scope): IndexSettings {
  if (isLogIndex(root)) root.addSetting('index.mapping.ignore_malformed', 'true', 'A log index implies it.');
  const major = isBefore(root, '3.0.0') ? 2 : 3;
  const entries = Object.entries(settings).flatMap(([key, value]): [string, string | string[]][] => {
    const scope = root.at(`${key}=${shown(value)}`);
    const [foreign, note] = OF_ELASTICSEARCH.find(([pattern]) => pattern.test(key)) ?? [];
    if (
      foreign ||
      RETIRED.some(([pattern, majors]) => pattern.test(scope.subject) && majors.includes(major))
    ) {
      scope.change('These settings are left out', note);
      return [];
    }
    const newKey = RENAMED.get(key) ?? key;
    const newValue = (key === 'index.codec' && CODECS.get(String(value))) || value;
    if (newKey !== key || newValue !== value) scope.change(`A setting becomes ${newKey}=${newValue}`);
    return [[newKey, newValue]];
  });
  return translateAnalysis(Object.fromEntries(entries), root);
}
