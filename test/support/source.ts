import { jsonl, numbered, tempDir } from './files.ts';
import { call, indexName, NODE, OLD_NODE } from './opensearch.ts';

/** An index of orders on a node, three months of them, and a spec that migrates it. */
export async function ordersOn(
  node = OLD_NODE,
  { length = 300, shards = 3, settings = {}, mappings = {} } = {},
) {
  const name = indexName(node);
  const properties = { n: { type: 'integer' }, at: { type: 'date' }, tenant: { type: 'keyword' } };
  await call(node, 'PUT', `/${name}`, {
    settings: { number_of_shards: shards, number_of_replicas: 0, refresh_interval: -1, ...settings },
    mappings: { properties, ...mappings },
  });
  const write = (lines) => call(node, 'POST', `/${name}/_bulk`, jsonl(lines));
  await write(numbered(length, (n) => [{ index: { _id: `o${n}` } }, orderOf(n)]).flat());
  const spec = {
    input: `${node}/${name}`,
    index: indexName(),
    output: `${tempDir()}/out`,
    jobId: 'job',
    shards: 2,
    sidecar: NODE,
  };
  return { name, node, write, spec };
}

export function orderOf(n) {
  return `{"n":${n}, "tenant":"t${n % 7}","at":"2024-0${1 + (n % 3)}-10T00:00:00Z","price":1.50,"big":9007199254740993}`;
}

export function isPage({ url, body }) {
  return /_search(\?|$)|_search\/scroll$/.test(url) && /"sort"|"scroll_id":"/.test(body.toString());
}
