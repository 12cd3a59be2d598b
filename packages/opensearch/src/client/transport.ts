import type { ClientRequest, ClientRequestArgs, IncomingMessage } from 'node:http';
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

/** Loaded on first use, since many commands and threads never talk to a cluster. */
function loadClientPackage(): typeof OpenSearch {
  return createRequire(import.meta.url)('@opensearch-project/opensearch');
}

export function createTransport({ url, headers, tls, proxy, signer }: Connection) {
  const { Client, Connection: HttpConnection, Serializer } = loadClientPackage();

  /** Keeps the digits of long numbers, and takes a field named __proto__ as data. */
  class ExactSerializer extends Serializer {
    override serialize(value: unknown): string {
      return stringifyJson(value);
    }

    override deserialize(text: string): JsonReply {
      return new JsonReply(text);
    }
  }

  let sign: Sign = (request) => request;
  class SigningConnection extends HttpConnection {
    override buildRequestObject(params: object): ClientRequestArgs {
      return sign(super.buildRequestObject(params));
    }

    /** The client prints to stdout when a reply breaks off. The call fails all the same. */
    override request(...args: Parameters<OpenSearch.Connection['request']>): ClientRequest {
      const request = super.request(...args);
      // For a path that it refuses, the client returns a stand-in that can only be aborted.
      request.on?.('response', () => request.removeAllListeners('error').on('error', () => {}));
      return request;
    }
  }

  const client = new Client({
    node: url,
    Connection: SigningConnection,
    Serializer: ExactSerializer,
    // Only the caller knows whether a call may be repeated, and how long it may take.
    maxRetries: 0,
    requestTimeout: 0,
    resurrectStrategy: 'none',
    ...(headers && { headers }),
    ...(tls && { ssl: tls }),
    ...(proxy && { proxy }),
  });
  const refreshSigner = async () => {
    if (signer) sign = await signer();
  };
  return { transport: client.transport, close: () => client.close(), refreshSigner };
}
