import { createHash } from 'node:crypto';
import { call } from './live-load.js';
import { summarize } from './measure.js';

const QUERY_ROUNDS = { warmUp: 30, timed: 30 };

/** The same for two indexes with the same documents searchable, under the same merge policy. */
export async function contentsOf(url, index, { sum }) {
  const search = (body) => call(url, 'POST', `/${index}/_search`, { track_total_hits: true, ...body });
  const { hits, aggregations } = await search({
    size: 200,
    sort: ['id'],
    aggs: { countries: { terms: { field: 'country', size: 300 }, aggs: { total: { sum: { field: sum } } } } },
  });
  const [{ settings, defaults }] = Object.values(
    await call(url, 'GET', `/${index}/_settings/index.merge.policy*?include_defaults&flat_settings`),
  );
  const facts = [
    hits.hits.map(({ _id, _source }) => [_id, _source]),
    aggregations,
    { ...defaults, ...settings },
  ];
  return `${hits.total.value} documents, ${createHash('sha256').update(JSON.stringify(facts)).digest('hex')}`;
}

/** How many merges begin after one more write and a refresh. */
async function mergesAfterAWrite(url, index) {
  const merges = async () => {
    const { total, current } = (await call(url, 'GET', `/${index}/_stats/merge`))._all.primaries.merges;
    return total + current;
  };
  const before = await merges();
  await call(url, 'PUT', `/${index}/_doc/one-more?refresh=true`, { id: 'one-more' });
  return (await merges()) - before;
}

/** Its size, the median time of one round of the corpus's queries, and the merges that a write then starts. */
export async function qualityOf(url, index, { queries }) {
  const rounds = [];
  while (rounds.length < QUERY_ROUNDS.warmUp + QUERY_ROUNDS.timed) {
    const started = performance.now();
    for (const body of queries) await call(url, 'POST', `/${index}/_search?request_cache=false`, body);
    rounds.push(performance.now() - started);
  }
  const { indices } = await call(url, 'GET', `/${index}/_segments`);
  const segments = Object.values(indices[index].shards).flatMap(([copy]) => Object.values(copy.segments));
  return {
    indexMb: segments.reduce((total, { size_in_bytes }) => total + size_in_bytes, 0) / 1e6,
    segments: segments.length,
    queryMs: summarize(rounds.slice(QUERY_ROUNDS.warmUp)).median,
    laterMerges: await mergesAfterAWrite(url, index),
  };
}
