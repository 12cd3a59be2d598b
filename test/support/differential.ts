import { expect } from 'vitest';
import { call, rawSource } from './opensearch.ts';
import { seeded } from './random.ts';

const WORDS = 'Running runs café CAFÉ quick foxes fox lazy dogs 東京 naïve über shard snapshot index'.split(
  ' ',
);

export const ANALYSIS = {
  analysis: {
    analyzer: { folded: { tokenizer: 'standard', filter: ['lowercase', 'asciifolding', 'porter_stem'] } },
  },
};

export const MAPPING = {
  _meta: { owner: 'search', weights: [0.5, -3] },
  dynamic_templates: [{ labels: { match: 'label_*', mapping: { type: 'keyword' } } }],
  properties: {
    title: { type: 'text', analyzer: 'folded' },
    tag: { type: 'keyword', copy_to: 'everything' },
    rank: { type: 'integer' },
    price: { type: 'scaled_float', scaling_factor: 100 },
    at: { type: 'date' },
    place: { type: 'geo_point' },
    comments: { type: 'nested', properties: { by: { type: 'keyword' }, stars: { type: 'byte' } } },
  },
};

/** Records as `{id, routing, source, line}`: what a live load is sent, and the line that a build reads. */
export function generateRecords(seed, length, { routed = false, join = false } = {}) {
  const random = seeded(seed);
  const words = (most) => Array.from({ length: 1 + random.below(most) }, () => random.pick(WORDS)).join(' ');
  return Array.from({ length }, (_, n) => {
    // One in five repeats an earlier id.
    const key = n > 0 && random.chance(0.2) ? random.below(n) : n;
    const family = key - (key % 4);
    const idOf = (number) => `${['doc', 'é', '😀', 'a b/c'][number % 4]}-${number}`;
    const routing = join ? idOf(family) : routed ? `tenant-ü${key % 7}` : undefined;
    const fields = {
      title: words(8),
      tag: random.pick(WORDS),
      rank: n,
      price: random.below(10_000) / 100,
      at: new Date(1.7e12 + random.below(90) * 864e5).toISOString(),
      place: [random.below(360) - 180, random.below(180) - 90],
      comments: Array.from({ length: random.below(3) }, () => ({
        by: random.pick(WORDS),
        stars: random.below(5),
      })),
      ...(join && { family: key === family ? 'parent' : { name: 'child', parent: idOf(family) } }),
      ...(random.chance(0.05) && { [`label_${random.below(5)}`]: words(1) }),
      ...(random.chance(0.05) && {
        extra: { [`n${random.below(5)}`]: n, seen: '2024-05-01', note: words(3) },
      }),
    };
    // Spacing, escapes and digits that a parse and print would change.
    const members = `${JSON.stringify(fields).slice(1, -1)} ,  "exact": [1.50, 1e3], "big":9007199254740993,"u":"\\u00e9"`;
    const id = idOf(key);
    const keys = JSON.stringify({ _id: id, _routing: routing }).slice(1, -1);
    return {
      id,
      routing,
      source: `{${members}}`,
      line: n % 2 ? `{${keys},${members}}` : `{${members},${keys}}`,
    };
  });
}

const SEARCHES = [
  { query: { match: { title: 'cafe running' } } },
  { query: { match_phrase: { title: 'quick fox' } } },
  { query: { match: { everything: 'shard' } } },
  { query: { range: { price: { gte: 20.5, lt: 31 } } } },
  { query: { exists: { field: 'label_1' } } },
  { query: { range: { 'extra.seen': { gte: '2024-01-01' } } } },
  { query: { geo_distance: { distance: '4000km', place: [8, 47] } } },
  { query: { nested: { path: 'comments', query: { term: { 'comments.stars': 4 } } } } },
  { query: { has_child: { type: 'child', query: { match: { title: 'fox' } }, ignore_unmapped: true } } },
  {
    query: { has_parent: { parent_type: 'parent', query: { term: { tag: 'lazy' } }, ignore_unmapped: true } },
  },
];

const AGGREGATIONS = {
  tags: { terms: { field: 'tag', size: 100 }, aggs: { ranks: { stats: { field: 'rank' } } } },
  weeks: { date_histogram: { field: 'at', calendar_interval: 'week' } },
  comments: { nested: { path: 'comments' }, aggs: { by: { terms: { field: 'comments.by', size: 100 } } } },
};

async function definitionOf(url, index) {
  const { metadata } = await call(url, 'GET', `/_cluster/state/metadata/${index}?flat_settings=true`);
  const { settings, mappings, aliases, routing_num_shards } = metadata.indices[index];
  // These name one particular index, and differ between two live ones too.
  const own = ['index.uuid', 'index.creation_date', 'index.provided_name'];
  return {
    settings: Object.entries(settings)
      .filter(([key]) => !own.includes(key))
      .sort(),
    mappings,
    aliases,
    routing_num_shards,
  };
}

/** Every document of every shard, and the answers to queries and aggregations. */
async function contentOf(url, index, shards) {
  const search = (body, query = '') =>
    call(url, 'POST', `/${index}/_search${query}`, { size: 10_000, sort: ['rank'], _source: false, ...body });
  const byShard = [];
  for (let shard = 0; shard < shards; shard++) {
    const { hits } = await search({ version: true }, `?preference=_shards:${shard}`);
    byShard.push(hits.hits.map(({ _id, _routing, _version }) => [_id, _routing, _version]));
  }
  const answers = [];
  for (const body of SEARCHES) answers.push((await search(body)).hits.hits.map((hit) => hit._id));
  return { byShard, answers, aggregations: (await search({ size: 0, aggs: AGGREGATIONS })).aggregations };
}

/** Asserts that nothing but their names tells the two indexes apart, and returns their content. */
export async function expectSameIndex(url, built, live, shards) {
  expect(await definitionOf(url, built)).toEqual(await definitionOf(url, live));
  const content = await contentOf(url, built, shards);
  expect(content).toEqual(await contentOf(url, live, shards));
  for (const [id, routing] of content.byShard.flat()) {
    const [restored, loaded] = await Promise.all(
      [built, live].map((index) => rawSource(url, index, id, routing)),
    );
    expect(restored, id).toBe(loaded ?? expect.unreachable(`the live index has no ${id}`));
  }
  return content;
}

/** Scores depend on which deleted documents are still in the segments, so only ids that never repeat compare. */
export async function scoresOf(url, index) {
  const body = {
    size: 10_000,
    query: { match: { title: 'cafe running fox' } },
    sort: ['_score', 'rank'],
    _source: false,
  };
  return (await call(url, 'POST', `/${index}/_search`, body)).hits.hits.map(({ _id, sort }) => [
    _id,
    sort[0],
  ]);
}
