// A plain HTTP client, so that the tests do not check Shardwright with Shardwright's own code.
import { randomBytes } from 'node:crypto';
import { inject, onTestFinished } from 'vitest';

export const NODES = inject('nodes');
export const NODE = NODES['3.5.0'];
export const OLD_NODE = NODES['2.19.6'];

export function send(url, method, path, body?) {
  return fetch(url + path, {
    method,
    headers: { 'content-type': 'application/json' },
    body: typeof body === 'object' ? JSON.stringify(body) : body,
  });
}

export async function call(url, method, path, body?) {
  const response = await send(url, method, path, body);
  const text = await response.text();
  if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${text}`);
  return JSON.parse(text);
}

/** A new index name. Every index that starts with it is deleted after the test. */
export function indexName(url = NODE) {
  const name = `t${randomBytes(5).toString('hex')}`;
  onTestFinished(async () => void (await send(url, 'DELETE', `/${name}*`)));
  return name;
}

export async function exists(url, index) {
  return (await send(url, 'HEAD', `/${encodeURIComponent(index)}`)).ok;
}

export async function count(url, index) {
  return (await call(url, 'GET', `/${encodeURIComponent(index)}/_count`)).count;
}

/** The reply of GET by id, as text: parsing it would round long numbers and lose the spacing. */
export async function rawSource(url, index, id, routing?) {
  const query = routing === undefined ? '' : `?routing=${encodeURIComponent(routing)}`;
  const response = await send(url, 'GET', `/${index}/_source/${encodeURIComponent(id)}${query}`);
  return response.ok ? response.text() : undefined;
}

export async function missingIds(url, index, ids) {
  const { docs } = await call(url, 'POST', `/${index}/_mget?_source=false`, { ids });
  return ids.filter((_, place) => !docs[place].found);
}

/** The raw source of every document of a small index without routing, by id. */
export async function sourcesOf(index) {
  const { hits } = await call(NODE, 'POST', `/${index}/_search`, { size: 100, _source: false });
  const ids = hits.hits.map((hit) => hit._id).sort();
  return Object.fromEntries(await Promise.all(ids.map(async (id) => [id, await rawSource(NODE, index, id)])));
}

/**
 * Loads `{id, routing, source}` records, and returns the items. The shards of one bulk race each other,
 * so only `oneByOne` keeps the input's order across shards.
 */
export async function loadLive(url, index, body, records, { oneByOne = false } = {}) {
  await call(url, 'PUT', `/${index}`, body);
  const lines = records.map(
    ({ id, routing, source }) => `${JSON.stringify({ index: { _id: id, routing } })}\n${source}\n`,
  );
  const items = [];
  for (const bulk of oneByOne ? lines : [lines.join('')])
    items.push(...(await call(url, 'POST', `/${index}/_bulk`, bulk)).items);
  await call(url, 'POST', `/${index}/_refresh`);
  return items.map((item) => item.index);
}
