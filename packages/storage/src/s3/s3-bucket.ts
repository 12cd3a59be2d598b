import type { Readable } from 'node:stream';
import type * as Sdk from '@aws-sdk/client-s3';
import { invalidSpec, ShardwrightError, sleep, waitAfterFailures } from '@shardwright/base';
import type { Patience } from '../patience.js';
import { type ByteRange, missingObject, shortObject } from '../store.js';
import { clientFor } from './s3-client.js';
import { explain, statusOf } from './s3-errors.js';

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
    private readonly patience: Patience | undefined,
  ) {}

  locationOf(key: string): string {
    return `s3://${this.name}/${key}`;
  }

  /** Runs SDK calls about one key, and explains their failure. */
  async call<Result>(verb: string, key: string, work: (s3: Sdk.S3) => Promise<Result>): Promise<Result> {
    const client = await clientFor(this.name, this.credentials, this.patience);
    return work(client).catch((error) => Promise.reject(explain(error, verb, this.locationOf(key))));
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
        async (error) =>
          statusOf(error) === 404 || (await this.isDeniedForAbsence(key, error))
            ? undefined
            : Promise.reject(error),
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
      const reply = await this.call('read', key, (s3) => s3.getObject(request)).catch(async (error) => {
        if (await this.isDeniedForAbsence(key, error)) throw missingObject(this.locationOf(key));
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
          throw explain(error, 'read', this.locationOf(key));
        await sleep(waitAfterFailures(fruitless));
      } finally {
        body.destroy();
      }
    }
  }

  /** Under a policy that lets only some prefixes be listed, S3 answers 403 for a missing key. A listing tells the two apart. */
  private async isDeniedForAbsence(key: string, error: unknown): Promise<boolean> {
    if (statusOf(error) !== 403) return false;
    const request = { Bucket: this.name, Prefix: key, MaxKeys: 1 };
    return this.call('list', key, (s3) => s3.listObjectsV2(request)).then(
      ({ Contents = [], IsTruncated }) => (Contents[0] ? Contents[0].Key !== key : !IsTruncated),
      (failure) => (statusOf(failure) === 403 ? false : Promise.reject(failure)),
    );
  }
}
