import type { ClientRequest, IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { unzip } from 'node:zlib';
import type * as OpenSearch from '@opensearch-project/opensearch';
import { collect, stringifyJson } from '@shardwright/base';

type Sign = (request: object) => object;

export interface Connection {
  /** Without credentials, so it is safe to show. It may have a path prefix. */
  url: string;
  headers?: Record<string, string> | undefined;
  /** As PEM text. */
  tls?: Partial<Record<'ca' | 'cert' | 'key' | 'passphrase', string | undefined>> | undefined;
  proxy?: string | undefined;
  signer?: (() => Promise<Sign>) | undefined;
}

/** A reply that is parsed only if its caller wants values. */
export class JsonReply {
  constructor(readonly text: string) {}
}

/** Reads a streamed reply, and throws for a bad status as the client does for the others. */
export async function bytesOf(reply: IncomingMessage): Promise<Buffer> {
  const { statusCode = 0, headers } = reply;
  const sent = Buffer.concat(await collect<Buffer>(reply));
  const bytes = /gzip|deflate/i.test(headers['content-encoding'] ?? '') ? await promisify(unzip)(sent) : sent;
  if (statusCode < 400) return bytes;
  const text = bytes.toString();
  const body = text !== '' && headers['content-type']?.includes('json') ? new JsonReply(text) : text;
  throw Object.assign(new Error(`status ${statusCode}`), { name: 'ResponseError', statusCode, body });
}

interface HttpConnection {
  buildRequestObject(params: object): object;
  request(params: object, callback: unknown): Partial<ClientRequest>;
}

/** The client's transport alone: its API classes take longer to load than the rest, and we call none. */
function load<Part>(file: string): Part {
  return createRequire(import.meta.url)(`@opensearch-project/opensearch/lib/${file}.js`);
}

export function createTransport({ url, headers, tls, proxy, signer }: Connection) {
  const Transport = load<typeof OpenSearch.Transport>('Transport');
  const ConnectionPool = load<typeof OpenSearch.ConnectionPool>('pool/ConnectionPool');
  // Ours keeps the digits of long numbers, and takes a field named __proto__ as data.
  const serializer = Object.assign(new (load<typeof OpenSearch.Serializer>('Serializer'))(), {
    serialize: (value: unknown) => stringifyJson(value),
    deserialize: (text: string) => new JsonReply(text),
  });
  let sign: Sign = (request) => request;
  class OurConnection extends load<new () => HttpConnection>('Connection') {
    override buildRequestObject(params: object): object {
      return sign(super.buildRequestObject(params));
    }

    /** The client prints to stdout when a reply breaks off. The call fails all the same. */
    override request(params: object, callback: unknown): Partial<ClientRequest> {
      const request = super.request(params, callback);
      request.on?.('response', () => request.removeAllListeners?.('error').on('error', () => {}));
      return request;
    }
  }
  const emit = () => false;
  const connectionPool = new ConnectionPool({
    Connection: OurConnection as never,
    emit,
    resurrectStrategy: 'none',
    ...(tls && { ssl: tls }),
    ...(proxy && { proxy }),
  });
  connectionPool.addConnection({ url: new URL(url) });
  // No retries: only the caller knows whether a call may be repeated.
  const options = {
    emit,
    connectionPool,
    serializer,
    headers,
    maxRetries: 0,
    requestTimeout: 0,
    sniffEndpoint: '',
  };
  const transport = new Transport(options as ConstructorParameters<typeof Transport>[0]);
  const close = () =>
    new Promise<void>((resolve) => (connectionPool.empty as (done: () => void) => unknown)(resolve));
  const refreshSigner = async () => {
    if (signer) sign = await signer();
  };
  return { transport, close, refreshSigner };
}
