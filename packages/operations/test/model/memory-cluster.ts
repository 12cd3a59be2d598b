import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';

const WHOLE = { _shards: { total: 1, successful: 1, failed: 0 } };

/** Indexes of one shard each, which answer just the calls that the operations make. */
export class MemoryCluster {
  role = 'target';
  url = 'memory:/cluster';
  /** Every write that a bulk has made. */
  writes = [];
  readings = 0;

  /** Each index is a list of `[id, source]`. A document's place is its sequence number. */
  constructor(indexes) {
    this.indexes = Object.fromEntries(Object.entries(indexes).map(([name, all]) => [name, new Map(all)]));
  }

  copy() {
    return Object.assign(new MemoryCluster(this.indexes), {
      writes: [...this.writes],
      readings: this.readings,
    });
  }

  hitsOf(name, after = -1, upTo = Number.POSITIVE_INFINITY) {
    return [...this.indexes[name]]
      .slice(after + 1, upTo + 1)
      .map(([_id, _source]) => ({ _index: name, _id, _version: 1, _source }));
  }

  answer(path, body) {
    const [, name, call] = path.split('/');
    if (name === '') return { version: { distribution: 'opensearch' } };
    if (name === '_bulk') return this.bulk(body);
    const { size } = this.indexes[name];
    const seq_no = { global_checkpoint: size - 1, max_seq_no: size - 1 };
    return {
      undefined: { [name]: { mappings: {}, settings: { 'index.number_of_shards': '1' } } },
      _search_shards: { indices: { [name]: {} } },
      _stats: { indices: { [name]: { shards: { 0: [{ routing: { primary: true }, seq_no }] } } } },
      _refresh: WHOLE,
      _count: { ...WHOLE, count: size },
      _search: {
        ...WHOLE,
        hits: { total: { value: size }, hits: this.hitsOf(name) },
        aggregations: { rest: { doc_count: size, first: { value: 0 }, last: { value: size - 1 } } },
      },
    }[call];
  }

  bulk(body) {
    const lines = String(body)
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    const items = [];
    for (let at = 0; at < lines.length; at += 2) {
      const [{ _index, _id }, source] = [lines[at].index, lines[at + 1]];
      if (source.isRefused) items.push({ index: { status: 400, error: { type: 'refused' } } });
      else {
        this.indexes[_index].set(_id, source);
        this.writes.push({ id: _id, n: source.n });
        items.push({ index: { status: 200, result: 'updated' } });
      }
    }
    return { items };
  }

  /** What a task holds in place of a connection. Every call goes through `around(path, perform)`. */
  connection(around) {
    const request = (_, path, { body } = {}) => around(path, () => this.answer(path, body));
    const requestBytes = async (...call) => Buffer.from(JSON.stringify(await request(...call)));
    return { role: this.role, url: this.url, request, requestBytes, close: async () => {} };
  }

  /** Job setup makes its own connections, so it needs a socket. */
  async whileServed(use) {
    const server = http.createServer(async (request, response) => {
      const reply = this.answer(request.url.split('?')[0], await text(request));
      response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(reply));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return use(`http://127.0.0.1:${server.address().port}`).finally(() =>
      server.close().closeAllConnections(),
    );
  }
}
