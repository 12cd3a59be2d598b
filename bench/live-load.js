import fs from 'node:fs';
import { createInterface } from 'node:readline';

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

/** The corpus as finished bulk bodies. This is not timed, so the live load pays nothing for reading. */
export async function prepareBulks(file, bulkBytes) {
  const bulks = [];
  let bulk = '';
  for await (const line of createInterface({ input: fs.createReadStream(file) })) {
    bulk += `{"index":{"_id":${JSON.stringify(JSON.parse(line).id)}}}\n${line}\n`;
    if (bulk.length < bulkBytes) continue;
    bulks.push(Buffer.from(bulk));
    bulk = '';
  }
  return bulk === '' ? bulks : [...bulks, Buffer.from(bulk)];
}

/** A tuned bulk load, from creating the index until it is searchable, durable and no longer merging. */
export async function liveLoad(url, index, { mapping, shards, bulks, inFlight }) {
  const settings = {
    number_of_shards: shards,
    number_of_replicas: 0,
    refresh_interval: -1,
    translog: { durability: 'async', sync_interval: '1h', flush_threshold_size: '8gb' },
    'merge.scheduler.auto_throttle': false,
  };
  await call(url, 'PUT', `/${index}`, { settings, mappings: mapping });
  const queue = bulks.values();
  const sendRest = async () => {
    for (const bulk of queue) await call(url, 'POST', `/${index}/_bulk?filter_path=errors`, bulk);
  };
  await Promise.all([...Array(inFlight)].map(sendRest));
  await call(url, 'POST', `/${index}/_refresh`);
  while ((await call(url, 'GET', `/${index}/_stats/merge`))._all.primaries.merges.current > 0) {
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  await call(url, 'POST', `/${index}/_flush`);
}
