import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import type * as Sdk from '@aws-sdk/client-s3';
import {
  backoffMs,
  invalidSpec,
  messageOf,
  namedCredentials,
  ShardwrightError,
  sleep,
} from '@shardwright/base';
import { type ByteRange, missingObject, shortObject } from '../store.js';

/** How often in a row a read may break without giving a byte. */
const MOST_FRUITLESS_READS = 4;

export interface S3Address {
  bucket: string;
  /** No slash at either end. */
  key: string;
}

export function isS3(location: string): boolean {
  return location.startsWith('s3://');
}

export function parseS3(location: string): S3Address {
  const [, bucket, key = ''] = /^s3:\/\/([\w.-]+)(?:\/(.*?))?\/*$/s.exec(location) ?? [];
  if (!bucket || key.split('/').some((part) => part === '.' || part === '..')) {
    throw invalidSpec(
      'An S3 location is written s3://bucket/prefix, with no credentials, "." or ".." in it.',
    );
  }
  return { bucket, key };
}

export function statusOf(error: unknown): number | undefined {
  const source = error instanceof ShardwrightError ? error.cause : error;
  return (source as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

const clients = new Map<string | undefined, Promise<Sdk.S3>>();

async function createClient(credentialsName: string | undefined): Promise<Sdk.S3> {
  const named = credentialsName === undefined ? undefined : namedCredentials(credentialsName);
  const credentials = named && {
    accessKeyId: named.require('ACCESS_KEY_ID'),
    secretAccessKey: named.require('SECRET_ACCESS_KEY'),
    sessionToken: named.get('SESSION_TOKEN'),
  };
  const endpoint =
    named?.get('ENDPOINT_URL') || process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL;
  const region = named?.get('REGION') || process.env.AWS_REGION || (endpoint && 'us-east-1');
  // The version is pinned, so its notice about future ones is of no use to our users.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const { S3 } = await import('@aws-sdk/client-s3');
  const client = new S3({
    ...(credentials && { credentials }),
    ...(endpoint ? { endpoint, forcePathStyle: true } : { followRegionRedirects: true }),
    ...(region && { region }),
    maxAttempts: 5,
    // Many S3 servers refuse checksum trailers. The signature's SHA-256 covers each body anyway.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 120_000 },
  });
  // Some servers still demand Content-MD5 on a batch delete, which the SDK no longer sends.
  client.middlewareStack.add(
    (next, { commandName }) =>
      (args) => {
        const request = args.request as { body: string; headers: Record<string, string> };
        if (commandName === 'DeleteObjectsCommand') {
          request.headers['content-md5'] = createHash('md5').update(request.body).digest('base64');
        }
        return next(args);
      },
    { step: 'build' },
  );
  return client;
}

export interface S3Object {
  key: string;
  size: number;
  etag: string;
  modifiedAt: number;
}

/** The calls that stores and inputs share. The SDK is loaded on first use. */
export class S3Bucket {
  constructor(
    readonly name: string,
    private readonly credentials: string | undefined,
  ) {}

  locationOf(key: string): string {
    return `s3://${this.name}/${key}`;
  }

  /** Runs SDK calls about one key, and explains their failure. */
  async call<Result>(verb: string, key: string, work: (s3: Sdk.S3) => Promise<Result>): Promise<Result> {
    const client = clients.get(this.credentials) ?? createClient(this.credentials);
    clients.set(this.credentials, client);
    return work(await client).catch((error) => Promise.reject(this.explain(error, verb, key)));
  }

  async head(key: string): Promise<S3Object | undefined> {
    return this.call('read', key, (s3) =>
      s3.headObject({ Bucket: this.name, Key: key }).then(
        (head) => ({
          key,
          size: head.ContentLength ?? 0,
          etag: head.ETag ?? '',
          modifiedAt: Number(head.LastModified),
        }),
        (error) => (statusOf(error) === 404 ? undefined : Promise.reject(error)),
      ),
    );
  }

  async *pages(prefix: string, delimiter?: string): AsyncIterable<Sdk.ListObjectsV2CommandOutput> {
    let token: string | undefined;
    do {
      const request = { Bucket: this.name, Prefix: prefix, Delimiter: delimiter, ContinuationToken: token };
      const page = await this.call('list', prefix, (s3) => s3.listObjectsV2(request));
      yield page;
      token = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (token);
  }

  async *list(prefix: string): AsyncIterable<S3Object> {
    for await (const page of this.pages(prefix)) {
      for (const { Key = '', Size = 0, ETag = '', LastModified } of page.Contents ?? []) {
        yield { key: Key, size: Size, etag: ETag, modifiedAt: Number(LastModified) };
      }
    }
  }

  /** A body that breaks off is taken up where it stopped, from the same version of the object. */
  async *read(
    key: string,
    range?: ByteRange,
    listed?: Pick<S3Object, 'etag' | 'size'>,
  ): AsyncIterable<Buffer> {
    let etag = listed?.etag;
    let { start, end } = range ?? { start: 0, end: undefined };
    for (let fruitless = 0; start !== end; ) {
      const request = {
        Bucket: this.name,
        Key: key,
        IfMatch: etag,
        Range: end === undefined ? undefined : `bytes=${start}-${end - 1}`,
      };
      const reply = await this.call('read', key, (s3) => s3.getObject(request)).catch((error) => {
        throw range && statusOf(error) === 416 ? shortObject(this.locationOf(key), range) : error;
      });
      const body = reply.Body as Readable;
      const servedSize = reply.ContentRange?.split('/')[1] ?? reply.ContentLength;
      const size = Number(servedSize ?? (await this.head(key))?.size);
      etag ??= reply.ETag;
      end ??= size;
      try {
        if (listed && Number(servedSize) !== listed.size) {
          throw new ShardwrightError(
            'INPUT_FAILED',
            `${this.locationOf(key)} is listed with ${listed.size} bytes, and served with ${servedSize ?? 'an unknown number'}. Some servers unpack an object that has Content-Encoding: gzip as they send it. Remove that from its metadata.`,
          );
        }
        if (end > size) throw shortObject(this.locationOf(key), { start, end });
        if (start > 0 && !reply.ContentRange?.startsWith(`bytes ${start}-`)) {
          throw new ShardwrightError(
            'STORE_FAILED',
            `The server of ${this.locationOf(key)} ignores ranges. Use another.`,
          );
        }
        for await (const chunk of body) {
          const wanted: Buffer = chunk.subarray(0, end - start);
          start += wanted.length;
          fruitless = 0;
          yield wanted;
        }
        if (start !== end) throw new Error('the reply was cut short');
      } catch (error) {
        if (error instanceof ShardwrightError || ++fruitless > MOST_FRUITLESS_READS)
          throw this.explain(error, 'read', key);
        await sleep(backoffMs(fruitless - 1, 50, 2000));
      } finally {
        body.destroy();
      }
    }
  }

  private explain(error: unknown, verb: string, key: string): ShardwrightError {
    if (error instanceof ShardwrightError) return error;
    const name = error instanceof Error ? error.name : '';
    if (name === 'NoSuchKey') return missingObject(this.locationOf(key));
    const status = statusOf(error);
    const isSetUp = name === 'CredentialsProviderError' || /Region is missing/.test(messageOf(error));
    const lasting =
      isSetUp ||
      status === 501 ||
      (status !== undefined &&
        status >= 300 &&
        status < 500 &&
        !/Timeout|Expired|Throttl|SlowDown|Conflict|NoSuchUpload/.test(name) &&
        status !== 429);
    const advice = lasting
      ? 'Check the bucket, AWS_REGION, and the credentials and their rights.'
      : 'Check the server, and AWS_ENDPOINT_URL.';
    const reason = status === undefined ? messageOf(error) || name : `${status} ${name}: ${messageOf(error)}`;
    const message = `Cannot ${verb} ${this.locationOf(key)}: ${reason.replace(/\.$/, '')}. ${advice}`;
    // The SDK's error is not kept: it can quote the signed request.
    return new ShardwrightError('STORE_FAILED', message, {
      retryable: !lasting,
      cause: { $metadata: { httpStatusCode: status } },
    });
  }
}
