import { createRequire } from 'node:module';
import type * as OpenSearch from '@opensearch-project/opensearch';
import { stringifyJson } from '@shardwright/core';

export interface Connection {
  /** Without credentials, so it is safe to show. It may have a path prefix. */
  url: string;
  auth?: { username: string; password: string } | undefined;
  /** PEM text. */
  ca?: string | undefined;
}

/** A reply that is parsed only if its caller wants values. */
export class JsonReply {
  constructor(readonly text: string) {}
}

/** The client's transport alone: its API classes take longer to load than the rest, and we call none. */
function load<Part>(file: string): Part {
  return createRequire(import.meta.url)(`@opensearch-project/opensearch/lib/${file}.js`);
}

export function createTransport({ url, auth, ca }: Connection) {
  const Transport = load<typeof OpenSearch.Transport>('Transport');
  const ConnectionPool = load<typeof OpenSearch.ConnectionPool>('pool/ConnectionPool');
  // Ours keeps the digits of long numbers, and takes a field named __proto__ as data.
  const serializer = Object.assign(new (load<typeof OpenSearch.Serializer>('Serializer'))(), {
    serialize: (value: unknown) => stringifyJson(value),
    deserialize: (text: string) => new JsonReply(text),
  });
  const emit = () => false;
  const connectionPool = new ConnectionPool({
    Connection: load<typeof OpenSearch.Connection>('Connection'),
    emit,
    resurrectStrategy: 'none',
    ...(auth && { auth }),
    ...(ca && { ssl: { ca } }),
  });
  connectionPool.addConnection({ url: new URL(url) });
  // No retries: only the caller knows whether a call may be repeated.
  const options = { emit, connectionPool, serializer, maxRetries: 0, requestTimeout: 0, sniffEndpoint: '' };
  const transport = new Transport(options as ConstructorParameters<typeof Transport>[0]);
  const close = () =>
    new Promise<void>((resolve) => (connectionPool.empty as (done: () => void) => unknown)(resolve));
  return { transport, close };
}
