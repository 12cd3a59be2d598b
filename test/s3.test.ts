import { createHash } from 'node:crypto';
import { collect } from '@shardwright/base';
import { listInputFiles, readInputFile, readWhole, S3Store } from '@shardwright/storage';
import { build, clean, restore, verify } from 'shardwright';
import { describe, expect, test } from 'vitest';
import { storeContract } from '../packages/storage/test/contract.ts';
import { jsonl, numbered } from './support/files.ts';
import { failureOf, specFor } from './support/jobs.ts';
import { count, NODE } from './support/opensearch.ts';
import { proxy } from './support/proxy.ts';
import { credentialsFor, newBucket, openUploads, S3, s3Error, s3Proxy } from './support/s3.ts';

const FIVE_MIB = 5 * 1024 * 1024;

async function storeBehind(handle = () => undefined) {
  const bucket = await newBucket();
  const credentials = credentialsFor(await s3Proxy(handle));
  const store = new S3Store(`s3://${bucket}/some/job`, {
    credentials,
    partBytes: FIVE_MIB,
    copyPartBytes: FIVE_MIB,
  });
  return Object.assign(store, { bucketName: bucket, credentialsName: credentials });
}

/** Refuses checksum trailers and unequal parts, demands Content-MD5, and lists two keys a page. */
function strictServer() {
  const partSizes = new Map();
  let lastCreate = Promise.resolve();
  return (request, forward) => {
    const { method, headers, body } = request;
    const query = new URL(request.url, S3).searchParams;
    if (headers['x-amz-trailer'] || /aws-chunked/.test(headers['content-encoding']))
      return s3Error(400, 'InvalidArgument');
    if (query.has('delete') && headers['content-md5'] !== createHash('md5').update(body).digest('base64'))
      return s3Error(400, 'MissingContentMD5');
    if (method === 'DELETE' && !query.has('uploadId')) return s3Error(403, 'OnlyBatchDeletes');
    if (headers['if-none-match']) {
      // S3 checks and writes in one step. moto's threads do not promise that.
      lastCreate = lastCreate.then(forward);
      return lastCreate;
    }
    if (query.has('list-type')) request.url += '&max-keys=2';
    const sizes = partSizes.get(query.get('uploadId')) ?? [];
    if (query.has('partNumber'))
      partSizes.set(
        query.get('uploadId'),
        Object.assign(sizes, { [query.get('partNumber') - 1]: body.length }),
      );
    else if (method === 'POST' && new Set(sizes.slice(0, -1)).size > 1) return s3Error(400, 'InvalidPart');
    return undefined;
  };
}

describe('the store contract, on a strict server', () => storeContract(() => storeBehind(strictServer())));

describe('the S3 store', () => {
  test('copies a large object on the server, in parts, with no copy call over the limit', async () => {
    const calls = [];
    const store = await storeBehind(
      ({ method, headers }) => void calls.push([method, headers['x-amz-copy-source-range']]),
    );
    await store.write('large', Buffer.alloc(2 * FIVE_MIB + 1, 'x'));
    calls.length = 0;
    await store.copy('large', 'copy');
    expect(
      calls
        .filter(([method]) => method === 'PUT' || method === 'GET')
        .map(([, range]) => range)
        .sort(),
    ).toEqual(['bytes=0-5242879', 'bytes=10485760-10485760', 'bytes=5242880-10485759']);
  });

  test('with its default limits, copies a 6 GB object in parts that cover it', async () => {
    const size = 6e9;
    const ranges = [];
    // Only the size and the copying are made up: moto would hold the object in memory.
    const endpoint = await s3Proxy(({ method, url, headers }) => {
      const reply = (body, more = {}) => ({ status: 200, headers: more, body });
      if (method === 'HEAD') return reply('', { 'content-length': size });
      if (method === 'POST' && url.includes('uploadId')) return reply('<CompleteMultipartUploadResult/>');
      if (method !== 'PUT') return undefined;
      ranges.push(headers['x-amz-copy-source-range'].match(/\d+/g).map(Number));
      return reply('<CopyPartResult><ETag>"e"</ETag></CopyPartResult>');
    });
    await new S3Store(`s3://${await newBucket()}`, { credentials: credentialsFor(endpoint) }).copy('a', 'b');
    ranges.sort(([a], [b]) => a - b);
    expect([...ranges.map(([first]) => first), size]).toEqual([0, ...ranges.map(([, last]) => last + 1)]);
    expect(Math.max(...ranges.map(([first, last]) => last - first))).toBeLessThan(5e9);
  });

  test.each([
    ['a part', (request) => request.url.includes('partNumber=2')],
    ['the completion', (request) => request.method === 'POST' && request.url.includes('uploadId')],
  ])('aborts an upload and a copy when %s fails', async (_, fails) => {
    let failing = false;
    const store = await storeBehind((request) =>
      failing && fails(request) ? s3Error(403, 'AccessDenied') : undefined,
    );
    const bytes = Buffer.alloc(2 * FIVE_MIB + 1);
    await store.write('large', bytes);
    failing = true;
    await expect(store.write('second', bytes)).rejects.toMatchObject({
      code: 'STORE_FAILED',
      retryable: false,
    });
    await expect(store.copy('large', 'copy')).rejects.toThrow('AccessDenied');
    expect(await openUploads(store.bucketName)).toBe(0);
  });

  test('takes up a read that breaks off, and retries a SlowDown', async () => {
    let gets = 0;
    const store = await storeBehind(async ({ method }, forward) => {
      if (method !== 'GET' || ++gets > 3) return undefined;
      return gets === 2 ? s3Error(503, 'SlowDown') : { ...(await forward()), cutAt: 3 };
    });
    await store.write('key', Buffer.from('{}\n{}\n{"n":1}\n'));
    expect((await readWhole(store, 'key')).toString()).toBe('{}\n{}\n{"n":1}\n');
    expect(gets).toBe(4);
  });

  test('lists inputs by key, prefix or glob, and notices one that changes', async () => {
    const store = await storeBehind();
    for (const key of ['in/b.jsonl', 'in/a/x.jsonl', 'in/_SUCCESS', 'in2/c.jsonl', 'in/notes.txt'])
      await store.write(key, Buffer.from('{}\n'));
    const list = (input) => listInputFiles([`${store.location}/${input}`], '/out', store.credentialsName);
    const names = async (input) =>
      (await list(input)).map(({ location }) => location.slice(store.location.length + 1));
    expect(await names('in')).toEqual(['in/a/x.jsonl', 'in/b.jsonl', 'in/notes.txt']);
    expect(await names('in*/*.jsonl')).toEqual(['in/b.jsonl', 'in2/c.jsonl']);
    await expect(list('nothing')).rejects.toThrow('has no files');

    const [file] = await list('in/b.jsonl');
    await store.write('in/b.jsonl', Buffer.from('[]\n'));
    await expect(collect(readInputFile(file, 0, 3, store.credentialsName))).rejects.toMatchObject({
      code: 'INPUT_CHANGED',
    });
  });
});

describe('a job on S3', () => {
  async function specOn(handle) {
    const store = await storeBehind(handle);
    await store.write('input/a.jsonl', Buffer.from(jsonl(numbered(100))));
    const names = { inputCredentials: store.credentialsName, outputCredentials: store.credentialsName };
    const settings = { use_compound_file: true };
    return {
      store,
      spec: specFor('', {
        input: `${store.location}/input`,
        output: `${store.location}/out é`,
        splitBytes: 900,
        settings,
        ...names,
      }),
    };
  }

  test('builds on a strict server, verifies, and restores through the s3 repository that it registers', async () => {
    const { store, spec } = await specOn(strictServer());
    const { location } = await build(spec);
    const { outputCredentials } = spec;
    expect(await collect(store.list('out é/job/_temporary'))).toEqual([]);
    expect((await failureOf(restore(location, { target: NODE, outputCredentials }))).message).toContain(
      'repository-s3',
    );

    // The nodes have no S3 plugin, so the bucket and base path that we give are read as a url repository.
    let registered;
    const target = await proxy(NODE, async ({ method, url, body }, forward) => {
      if (url.includes('plugins')) {
        const reply = await forward();
        for (const node of Object.values(reply.json.nodes)) node.plugins.push({ name: 'repository-s3' });
        return reply;
      }
      if (method !== 'PUT' || !url.startsWith('/_snapshot')) return undefined;
      registered = JSON.parse(body);
      const { bucket, base_path } = registered.settings;
      return forward({
        body: JSON.stringify({ type: 'url', settings: { url: encodeURI(`${S3}/${bucket}/${base_path}/`) } }),
      });
    });
    await restore(location, { target, outputCredentials, s3Client: 'backups' });
    expect(registered).toEqual({
      type: 's3',
      settings: {
        bucket: store.bucketName,
        base_path: `some/job/out é/job/${spec.index}`,
        client: 'backups',
        readonly: true,
      },
    });
    expect(await verify(location, { target: NODE, outputCredentials })).toMatchObject({ ok: true });
    expect(await count(NODE, spec.index)).toBe(100);
  });

  test.each([
    ['ignores', ({ headers }) => void delete headers['if-none-match'], 'ignores If-None-Match'],
    [
      'refuses',
      ({ headers }) => (headers['if-none-match'] ? s3Error(501, 'NotImplemented') : undefined),
      'conditional writes',
    ],
  ])('a server that %s the conditional write is refused before any work', async (_, handle, message) => {
    const { store, spec } = await specOn(handle);
    expect((await failureOf(build(spec))).message).toContain(message);
    expect(await collect(store.list('out é'))).toEqual([]);
  });

  test('a failed clean-up does not undo a build, and clean finishes it later', async () => {
    let mayDelete = false;
    const isDelete = ({ method, url }) => method === 'DELETE' || url.includes('?delete');
    const { store, spec } = await specOn((request) =>
      isDelete(request) && !mayDelete ? s3Error(403, 'AccessDenied') : undefined,
    );
    const { location } = await build(spec);
    await fetch(`${S3}/${store.bucketName}/some/job/out é/job/_temporary/dead?uploads`, { method: 'POST' });
    mayDelete = true;
    const { outputCredentials } = spec;
    expect(await clean(spec.output, { outputCredentials })).toMatchObject([{ state: 'finished', drafts: 1 }]);
    expect(await collect(store.list('out é/job/_temporary'))).toEqual([]);
    expect(await openUploads(store.bucketName)).toBe(0);
    expect((await verify(location, { outputCredentials })).ok).toBe(true);
  });
});
