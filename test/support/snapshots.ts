// Indexes with a history, their snapshots, and what their servers say is in them.
import { randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { jsonl, numbered, tempDir } from './files.ts';
import { call, indexName, NODE, send } from './opensearch.ts';

/** Every type of stored value and of doc value, since a reader has to find its way past each. */
export const MAPPING = {
  properties: {
    n: { type: 'integer', store: true },
    big: { type: 'long', store: true },
    price: { type: 'double', store: true },
    ratio: { type: 'float', store: true },
    tenant: { type: 'keyword', store: true },
    tags: { type: 'keyword' },
    sizes: { type: 'long' },
    blob: { type: 'binary', doc_values: true },
    note: { type: 'text' },
    padding: { type: 'text', index: false },
    lines: { type: 'nested', properties: { sku: { type: 'keyword', store: true } } },
  },
};

/** Digits, base64 and any other text are each stored in a way of their own. */
export function idOf(n) {
  const base64 = Buffer.of([0x01, 0xfd, 0xfe, 0xff][(n >> 2) % 4], n >> 8, n & 255, 7).toString('base64url');
  return [String(n), `00${n}`, base64, `é/${n} "✓"`][n % 4];
}

export function actionOn(action, n, routing = n % 5 === 0 ? `r${n % 3}` : undefined) {
  return { [action]: { _id: idOf(n), routing } };
}

export function sourceOf(n, edition = 0) {
  const numbers = `"big":${n % 2 ? '9007199254740993' : n * 86_400_000},"price":${['1.50', '7', '0.1', '-0.1'][n % 4]},"ratio":${[3, 0.3, -0.3][n % 3]}`;
  const lists =
    n % 3 === 0 ? `,"tags":["a${n}","b"],"sizes":[${n},1],"blob":"${'QUJD'.repeat(1 + (n % 4))}"` : '';
  const lines = n % 7 === 0 ? `,"lines":[{"sku":"x${n}"},{"sku":"y"}]` : '';
  return `{"n":${n}, "tenant":"t${n % 2000}",${numbers},"note":"edition ${edition} \\u00e9 ü http://x/${n}"${lists}${lines}}`;
}

/** Writes to an index of any version. It fails unless every write is taken. */
export function writerOf(url, index, type = '') {
  return async (lines) => {
    const { items } = await call(url, 'POST', `/${index}${type && `/${type}`}/_bulk`, jsonl(lines));
    expect(items.map((item) => Object.values(item)[0].error).find(Boolean)).toBeUndefined();
  };
}

export const indexed = (numbers, edition = 0) =>
  numbers.flatMap((n) => [actionOn('index', n), sourceOf(n, edition)]);
export const deleted = (numbers) => numbers.map((n) => actionOn('delete', n));

/**
 * An index whose segments have every kind of dead document: replaced before its segment was written, deleted after
 * that, kept as history by a merge, and left over from a write that failed. `type` is for Elasticsearch 6.
 */
export async function indexWithHistory(url, index, { length = 600, settings = {}, type = '' } = {}) {
  await call(url, 'PUT', `/${index}`, {
    settings: { number_of_shards: 1, number_of_replicas: 0, refresh_interval: -1, ...settings },
    mappings: type ? { [type]: MAPPING } : MAPPING,
  });
  const write = writerOf(url, index, type);
  const step = (path) => call(url, 'POST', `/${index}/${path}`);
  const every = (gap, rest = 0) => numbered(length, (n) => n).filter((n) => n % gap === rest);
  await write(indexed(every(1)));
  await step('_refresh');
  await write([...indexed(every(11), 1), ...deleted(every(13))]);
  await step('_refresh');
  await step('_forcemerge?max_num_segments=1&flush=false');
  await write([
    ...deleted(every(2, 1).filter((n) => n % 12 !== 3)),
    ...indexed(every(17), 2),
    ...indexed(every(34), 3),
  ]);
  await step('_refresh');
  // Every codec packs a document of this size in slices.
  const long = `{"padding":"${numbered(300_000, (n) => `w${n % 97}`).join(' ')}"}`;
  await write([{ index: {} }, '{"n":-1}', { index: { _id: 'long' } }, long, ...indexed(every(19), 4)]);
  const failed = await send(url, 'PUT', `/${index}/${type || '_doc'}/failed`, { tenant: 'x'.repeat(40_000) });
  expect(failed.status).toBe(400);
  await step('_refresh');
  await write(deleted(every(38)));
  return write;
}

export async function repositoryOn(url, settings = {}) {
  const [name, location] = [`r${randomBytes(5).toString('hex')}`, tempDir()];
  await call(url, 'PUT', `/_snapshot/${name}`, { type: 'fs', settings: { location, ...settings } });
  const take = async (snapshot, indices, more = {}) => {
    const body = { indices, include_global_state: false, ...more };
    return (await call(url, 'PUT', `/_snapshot/${name}/${snapshot}?wait_for_completion=true`, body)).snapshot;
  };
  return { name, location, take };
}

export function specOf(input, fields = {}) {
  return { input, index: indexName(), shards: 3, output: tempDir(), jobId: 'job', sidecar: NODE, ...fields };
}

/** A small index on the newer node, with a snapshot named `first`. No refresh cuts a shard of it into several segments. */
export async function snapshotted({ settings = {}, mappings = MAPPING, length = 200, repository = {} } = {}) {
  const name = indexName();
  await call(NODE, 'PUT', `/${name}`, {
    settings: { number_of_replicas: 0, refresh_interval: -1, ...settings },
    mappings,
  });
  const write = writerOf(NODE, name);
  await write(indexed(numbered(length, (n) => n)));
  const { location, take } = await repositoryOn(NODE, repository);
  await take('first', name);
  return { name, write, location, take };
}

const HIT =
  /"_id":("(?:[^"\\]|\\.)*"),"_score":null,(?:"_routing":("[^"]*"),)?"_source":(.*?),"sort":\[\d+\]\}/gs;

/** Each document as `id routing source`, with the source as the server has it. */
export async function documentsOn(url, index) {
  await call(url, 'POST', `/${index}/_refresh`);
  const documents = [];
  let reply = await send(url, 'POST', `/${index}/_search?scroll=1m`, { size: 5000, sort: '_doc' });
  for (;;) {
    const text = await reply.text();
    const { _scroll_id, hits } = JSON.parse(text);
    const found = [...text.matchAll(HIT)].map(
      ([, id, routing, source]) => `${JSON.parse(id)} ${routing} ${source}`,
    );
    expect(found).toHaveLength(hits.hits.length);
    if (found.length === 0) return documents.sort();
    documents.push(...found);
    reply = await send(url, 'POST', '/_search/scroll', { scroll: '1m', scroll_id: _scroll_id });
  }
}

/** A failure shows the first few differences, and not two long lists. */
export function expectSameDocuments(found, expected) {
  const lacking = (some, all) => some.filter((one) => !all.has(one)).map((one) => one.slice(0, 300));
  expect(lacking(expected, new Set(found)).slice(0, 3)).toEqual([]);
  expect(lacking(found, new Set(expected)).slice(0, 3)).toEqual([]);
  expect(found.length).toBe(expected.length);
  expect(found.length).toBeGreaterThan(0);
}
