import { createReadStream } from 'node:fs';
import fs from 'node:fs/promises';
import { Readable } from 'node:stream';
import { collect, mapConcurrently, range, retry } from '@shardwright/base';
import type { Patience } from '../patience.js';
import {
  type Body,
  type ByteRange,
  checkKey,
  missingObject,
  type Store,
  type StoreAccess,
  type StoredObject,
  withBodyErrors,
} from '../store.js';
import { parseS3, S3Bucket } from './s3-bucket.js';
import { statusOf } from './s3-errors.js';

const MIB = 1024 * 1024;
const MOST_PARTS = 10_000;
const MOST_DELETES = 1000;
const PARALLEL_PARTS = 2;
const PARALLEL_COPY_PARTS = 4;

export interface S3StoreOptions extends StoreAccess {
  /** The least size of an uploaded part. */
  partBytes?: number;
  /** A larger object is copied in parts of this size. One copy call takes 5 GB at most. */
  copyPartBytes?: number;
}

/** A prefix of a bucket. All parts of an upload but the last are equal, as some servers demand. */
export class S3Store implements Store {
  readonly location: string;
  readonly patience: Patience | undefined;
  private readonly bucket: S3Bucket;
  private readonly prefix: string;
  private readonly partBytes: number;
  private readonly copyPartBytes: number;

  constructor(
    location: string,
    { credentials, patience, partBytes = 8 * MIB, copyPartBytes = 512 * MIB }: S3StoreOptions = {},
  ) {
    const { bucket, key } = parseS3(location);
    this.bucket = new S3Bucket(bucket, credentials, patience);
    this.patience = patience;
    this.prefix = key === '' ? '' : `${key}/`;
    this.location = this.bucket.locationOf(this.prefix).slice(0, -1);
    this.partBytes = partBytes;
    this.copyPartBytes = copyPartBytes;
  }

  async *read(key: string, range?: ByteRange): AsyncIterable<Buffer> {
    yield* this.bucket.read(this.keyOf(key), range);
  }

  async size(key: string): Promise<number | undefined> {
    return (await this.bucket.head(this.keyOf(key)))?.size;
  }

  async write(key: string, body: Body): Promise<void> {
    await this.put(key, body, this.partBytes);
  }

  async upload(key: string, file: string): Promise<void> {
    const { size } = await fs.stat(file);
    await this.put(key, createReadStream(file), Math.max(this.partBytes, Math.ceil(size / MOST_PARTS)));
  }

  async create(key: string, body: Buffer): Promise<boolean> {
    const request = { Bucket: this.bucket.name, Key: this.keyOf(key), Body: body, IfNoneMatch: '*' };
    const put = () =>
      this.bucket
        .call('write', request.Key, (s3) => s3.putObject(request))
        .then(
          () => true,
          (error) => (statusOf(error) === 412 ? false : Promise.reject(error)),
        );
    return retry(put, {
      tries: 4,
      // Another write of the key was under way, and has not said yet whether it won.
      retries: (error) => statusOf(error) === 409,
    });
  }

  async copy(from: string, to: string): Promise<void> {
    const size = await this.size(from);
    if (size === undefined) throw missingObject(this.bucket.locationOf(this.keyOf(from)));
    const target = { Bucket: this.bucket.name, Key: this.keyOf(to) };
    const CopySource = `${this.bucket.name}/${this.keyOf(from)}`.split('/').map(encodeURIComponent).join('/');
    const partBytes = Math.max(this.copyPartBytes, Math.ceil(size / MOST_PARTS));
    await this.bucket.call('copy to', target.Key, async (s3) => {
      if (size <= partBytes) return s3.copyObject({ ...target, CopySource });
      const upload = { ...target, UploadId: (await s3.createMultipartUpload(target)).UploadId };
      try {
        const Parts = await mapConcurrently(
          range(Math.ceil(size / partBytes)),
          { limit: PARALLEL_COPY_PARTS },
          async (part) => {
            const CopySourceRange = `bytes=${part * partBytes}-${Math.min(size, (part + 1) * partBytes) - 1}`;
            const reply = await s3.uploadPartCopy({
              ...upload,
              PartNumber: part + 1,
              CopySource,
              CopySourceRange,
            });
            return { PartNumber: part + 1, ETag: reply.CopyPartResult?.ETag };
          },
        );
        return await s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } });
      } catch (error) {
        await s3.abortMultipartUpload(upload).catch(() => {});
        throw error;
      }
    });
  }

  async *list(folder: string): AsyncIterable<StoredObject> {
    for await (const { key, size, modifiedAt } of this.bucket.list(this.prefixOf(folder))) {
      // Consoles mark a folder with an empty object.
      if (!key.endsWith('/')) yield { key: key.slice(this.prefix.length), size, modifiedAt };
    }
  }

  async folders(folder: string): Promise<string[]> {
    const prefix = this.prefixOf(folder);
    const pages = await collect(this.bucket.pages(prefix, '/'));
    return pages
      .flatMap((page) => page.CommonPrefixes ?? [])
      .map(({ Prefix = '' }) => Prefix.slice(prefix.length, -1));
  }

  async remove(key: string): Promise<void> {
    await this.removeAll(this.keyOf(key), [this.keyOf(key)]);
  }

  async removeFolder(folder: string): Promise<void> {
    const prefix = `${this.keyOf(folder)}/`;
    await this.removeAll(
      prefix,
      (await collect(this.bucket.list(prefix))).map(({ key }) => key),
    );
  }

  private async removeAll(place: string, keys: string[]): Promise<void> {
    const Bucket = this.bucket.name;
    await this.bucket.call('remove', place, async (s3) => {
      for (let start = 0; start < keys.length; start += MOST_DELETES) {
        const Objects = keys.slice(start, start + MOST_DELETES).map((Key) => ({ Key }));
        // What a batch leaves, or all of it on a server without batches, goes one by one and fails with a reason.
        const left = await s3.deleteObjects({ Bucket, Delete: { Objects, Quiet: true } }).then(
          (reply) => reply.Errors ?? [],
          () => Objects,
        );
        await mapConcurrently(left, { limit: 16 }, ({ Key }) => s3.deleteObject({ Bucket, Key }));
      }
    });
  }

  async removeDrafts(before: number): Promise<number> {
    const Bucket = this.bucket.name;
    return this.bucket.call('abort the uploads below', this.prefix, async (s3) => {
      let aborted = 0;
      let marker = {};
      for (;;) {
        const page = await s3.listMultipartUploads({ Bucket, Prefix: this.prefix, ...marker });
        for (const { Key, UploadId, Initiated } of page.Uploads ?? []) {
          if (!Key?.startsWith(this.prefix) || Number(Initiated) >= before) continue;
          await s3.abortMultipartUpload({ Bucket, Key, UploadId });
          aborted++;
        }
        if (!page.IsTruncated) return aborted;
        marker = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
      }
    });
  }

  private async put(key: string, body: Body, partSize: number): Promise<void> {
    const Key = this.keyOf(key);
    const { Upload } = await import('@aws-sdk/lib-storage');
    await withBodyErrors(body, (chunks) =>
      this.bucket.call('write', Key, async (client) => {
        const params = { Bucket: this.bucket.name, Key, Body: Readable.from(chunks, { objectMode: false }) };
        const upload = new Upload({ client, params, partSize, queueSize: PARALLEL_PARTS });
        await upload.done().catch(async (error) => {
          // The library aborts after a failed part, but not after a failed completion.
          const UploadId = upload.uploadId;
          if (UploadId)
            await client.abortMultipartUpload({ Bucket: params.Bucket, Key, UploadId }).catch(() => {});
          throw error;
        });
      }),
    );
  }

  private keyOf(key: string): string {
    return this.prefix + checkKey(key);
  }

  private prefixOf(folder: string): string {
    return folder === '' ? this.prefix : `${this.keyOf(folder)}/`;
  }
}
