// The timed live load runs this file, so it loads none of the product's code.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

export interface IndexDefinition {
  mapping: object;
  shards: number;
  /** Default: `TUNED`. */
  settings?: object;
}

export interface LiveLoad extends IndexDefinition {
  /** The senders share this iterator. */
  bulks: AsyncIterableIterator<Buffer>;
  inFlight: number;
}

export interface MergeStats {
  _all: { primaries: { merges: { current: number; total: number } } };
}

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

/** OpenSearch adds a header to the reply of `_reindex` for each page that it read. */
const MAX_HEADER_BYTES = 64 << 20;

export function replyTo(request: http.ClientRequest): Promise<http.IncomingMessage> {
  return once(request, 'response').then(([response]) => response);
}

export async function call<Reply = unknown>(
  url: string,
  method: 'GET' | 'PUT' | 'POST' | 'DELETE',
  path: string,
  body?: object,
): Promise<Reply> {
  const payload = Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body) ?? '');
  const request = http.request(url + path, {
    method,
    headers: { 'content-type': 'application/json', 'content-length': payload.length },
    maxHeaderSize: MAX_HEADER_BYTES,
  });
  const response = await replyTo(request.end(payload));
  const reply = (await json(response)) as Reply & { errors?: boolean };
  if ((response.statusCode ?? 0) >= 400 || reply.errors)
    throw new Error(`${method} ${path} failed: ${JSON.stringify(reply).slice(0, 500)}`);
  return reply;
}

/** Streams a JSONL file with ASCII ids as bulk bodies. The lines go out as they came in. */
export async function* bulksOf(file: string, bulkBytes: number): AsyncGenerator<Buffer> {
  let rest = '';
  // latin1 maps bytes to characters one to one, so nothing is decoded or encoded.
  for await (const chunk of fs.createReadStream(file, { encoding: 'latin1', highWaterMark: bulkBytes })) {
    const lines = `${rest}${chunk}`.split('\n');
    rest = lines.pop() ?? '';
    const entries = lines.map(
      (line) => `{"index":{"_id":${JSON.stringify(JSON.parse(line).id)}}}\n${line}\n`,
    );
    yield Buffer.from(entries.join(''), 'latin1');
  }
}

export function createIndex(
  url: string,
  index: string,
  { mapping, shards, settings = TUNED }: IndexDefinition,
): Promise<unknown> {
  const all = { number_of_shards: shards, number_of_replicas: 0, ...settings };
  return call(url, 'PUT', `/${index}`, { settings: all, mappings: mapping });
}

/** Returns once the index is searchable, no longer merging, and durable. */
export async function settle(url: string, index: string): Promise<void> {
  await call(url, 'POST', `/${index}/_refresh`);
  while ((await call<MergeStats>(url, 'GET', `/${index}/_stats/merge`))._all.primaries.merges.current > 0)
    await sleep(50);
  await call(url, 'POST', `/${index}/_flush`);
}

export async function liveLoad(
  url: string,
  index: string,
  { bulks, inFlight, ...definition }: LiveLoad,
): Promise<void> {
  await createIndex(url, index, definition);
  const sendRest = async () => {
    for await (const bulk of bulks) await call(url, 'POST', `/${index}/_bulk?filter_path=errors`, bulk);
  };
  await Promise.all(Array.from({ length: inFlight }, sendRest));
  await settle(url, index);
}
