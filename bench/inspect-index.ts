import { createHash } from 'node:crypto';
import { itemAt, sum } from '@shardwright/base';
import type { Corpus } from './corpora.js';
import { call, type MergeStats } from './live-load.js';
import { summarize } from './measure.js';

export interface Quality {
  indexMb: number;
  segments: number;
  queryMs: number;
  laterMerges: number;
}

interface SearchReply {
  hits: { total: { value: number }; hits: { _id: string; _source: unknown }[] };
  aggregations: unknown;
}

type SettingsReply = Record<string, { settings?: object; defaults?: object }>;

interface ShardCopy {
  segments: Record<string, { size_in_bytes: number }>;
}

interface SegmentsReply {
  indices: Record<string, { shards: Record<string, [ShardCopy, ...ShardCopy[]]> }>;
}

const QUERY_ROUNDS = { warmUp: 30, timed: 30 };

/** The same for two indexes with the same documents searchable, under the same merge policy. */
export async function contentsOf(url: string, index: string, corpus: Corpus): Promise<string> {
  const search = (body: object) =>
    call<SearchReply>(url, 'POST', `/${index}/_search`, { track_total_hits: true, ...body });
  const { hits, aggregations } = await search({
    size: 200,
    sort: ['id'],
    aggs: {
      countries: { terms: { field: 'country', size: 300 }, aggs: { total: { sum: { field: corpus.sum } } } },
    },
  });
  const settingsByIndex = await call<SettingsReply>(
    url,
    'GET',
    `/${index}/_settings/index.merge.policy*?include_defaults&flat_settings`,
  );
  const { settings, defaults } = itemAt(Object.values(settingsByIndex), 0);
  const facts = [
    hits.hits.map(({ _id, _source }) => [_id, _source]),
    aggregations,
    { ...defaults, ...settings },
  ];
  return `${hits.total.value} documents, ${createHash('sha256').update(JSON.stringify(facts)).digest('hex')}`;
}

/** How many merges begin after one more write and a refresh. */
async function mergesAfterAWrite(url: string, index: string): Promise<number> {
  const merges = async () => {
    const { total, current } = (await call<MergeStats>(url, 'GET', `/${index}/_stats/merge`))._all.primaries
      .merges;
    return total + current;
  };
  const before = await merges();
  await call(url, 'PUT', `/${index}/_doc/one-more?refresh=true`, { id: 'one-more' });
  return (await merges()) - before;
}

/** Its size, the median time of one round of the corpus's queries, and the merges that a write then starts. */
export async function qualityOf(url: string, index: string, { queries }: Corpus): Promise<Quality> {
  const rounds: number[] = [];
  while (rounds.length < QUERY_ROUNDS.warmUp + QUERY_ROUNDS.timed) {
    const started = performance.now();
    for (const body of queries) await call(url, 'POST', `/${index}/_search?request_cache=false`, body);
    rounds.push(performance.now() - started);
  }
  const { indices } = await call<SegmentsReply>(url, 'GET', `/${index}/_segments`);
  const segments = Object.values(itemAt(Object.values(indices), 0).shards).flatMap(([copy]) =>
    Object.values(copy.segments),
  );
  return {
    indexMb: sum(segments.map(({ size_in_bytes }) => size_in_bytes)) / 1e6,
    segments: segments.length,
    queryMs: summarize(rounds.slice(QUERY_ROUNDS.warmUp)).median,
    laterMerges: await mergesAfterAWrite(url, index),
  };
}
