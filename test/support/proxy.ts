import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** Serves on loopback until the test ends, and returns the URL. */
export async function serve(listener, tls?) {
  const server = tls ? https.createServer(tls, listener) : http.createServer(listener);
  // Closing idle connections would race with their reuse.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
}

/**
 * A proxy in front of a real node. `handle(request, forward)` returns `{status, json}`, or 'drop' to cut the
 * connection. If it returns nothing, the request passes through.
 */
export function proxy(upstream, handle, tls?) {
  return serve(async (incoming, outgoing) => {
    try {
      const { method, url, headers } = incoming;
      const request = { method, url, headers, body: await buffer(incoming) };
      const forward = async (changes = {}) => {
        const { url, body } = { ...request, ...changes };
        const sent = http.request(upstream + url, {
          method,
          headers: { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) },
        });
        const [response] = await once(sent.end(body), 'response');
        const text = (await buffer(response)).toString();
        return { status: response.statusCode, json: JSON.parse(text), text };
      };
      const reply = (await handle(request, forward)) ?? { ...(await forward()), json: undefined };
      if (reply === 'drop') outgoing.destroy();
      else
        outgoing
          .writeHead(reply.status, { 'content-type': 'application/json' })
          .end(JSON.stringify(reply.json) ?? reply.text);
    } catch (error) {
      outgoing.destroy(error);
    }
  }, tls);
}

export function isBulk(request) {
  return request.url.includes('/_bulk');
}

/** Forwards a bulk, but answers 429 for the items that `isRefused(id, source)` picks, without indexing them. */
export async function forwardRefusing(request, forward, isRefused) {
  const lines = request.body.toString().trimEnd().split('\n');
  const entries = lines
    .filter((_, place) => place % 2 === 0)
    .map((action, place) => ({ action, source: lines[place * 2 + 1] }))
    .map((entry) => ({ ...entry, refused: isRefused(JSON.parse(entry.action).index._id, entry.source) }));
  const body = entries
    .flatMap(({ action, source, refused }) => (refused ? [] : `${action}\n${source}\n`))
    .join('');
  const { items } = body === '' ? { items: [] } : (await forward({ body })).json;
  const refusal = {
    index: { status: 429, error: { type: 'rejected_execution_exception', reason: 'queue full' } },
  };
  return { status: 200, json: { items: entries.map(({ refused }) => (refused ? refusal : items.shift())) } };
}
