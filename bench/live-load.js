import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** All that an index's own settings can do for a load. */
export const TUNED = {
  refresh_interval: -1,
  translog: {
    durability: 'async',
    sync_interval: '1h',
    flush_threshold_size: '8gb',
    generation_threshold_size: '8gb',
  },
  'merge.scheduler.auto_throttle': false,
  use_compound_file: false,
  compound_format: false,
};

export async function call(url, method, path, body) {
  const response = await fetch(url + path, {
    method,
    headers: { 'content-type': 'application/json' },
    body: body === undefined || Buffer.isBuffer(body) ? body : JSON.stringify(body),
  });
  const reply = await response.json();
  if (!response.ok || reply.errors)
    throw new Error(`${method} ${path} failed: ${JSON.stringify(reply).slice(0, 500)}`);
  return reply;
}

/** Streams a JSONL file with ASCII ids as bulk bodies. The lines go out as they came in. */
export async function* bulksOf(file, bulkBytes) {
  let rest = '';
  // latin1 maps bytes to characters one to one, so nothing is decoded or encoded.
  for await (const chunk of fs.createReadStream(file, { encoding: 'latin1', highWaterMark: bulkBytes })) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop();
    const entries = lines.map(
      (line) => `{"index":{"_id":${JSON.stringify(JSON.parse(line).id)}}}\n${line}\n`,
    );
    yield Buffer.from(entries.join(''), 'latin1');
  }
}

export function createIndex(url, index, { mapping, shards, settings = TUNED }) {
  const all = { number_of_shards: shards, number_of_replicas: 0, ...settings };
  return call(url, 'PUT', `/${index}`, { settings: all, mappings: mapping });
}

/** Returns once the index is searchable, no longer merging, and durable. */
export async function settle(url, index) {
  await call(url, 'POST', `/${index}/_refresh`);
  while ((await call(url, 'GET', `/${index}/_stats/merge`))._all.primaries.merges.current > 0)
    await sleep(50);
  await call(url, 'POST', `/${index}/_flush`);
}

/** The senders share `bulks`, an iterator. */
export async function liveLoad(url, index, { bulks, inFlight, ...definition }) {
  await createIndex(url, index, definition);
  const sendRest = async () => {
    for await (const bulk of bulks) await call(url, 'POST', `/${index}/_bulk?filter_path=errors`, bulk);
  };
  await Promise.all([...Array(inFlight)].map(sendRest));
  await settle(url, index);
}
