// Buckets as companies set them up. Each rule is a proxy before the S3 server, written from Amazon's documentation.
import { collect, range } from '@shardwright/base';
import { listInputFiles, readWhole, S3Store } from '@shardwright/storage';
import { build, doctor, verify } from 'shardwright';
import { expect, test } from 'vitest';
import { jsonl, numbered } from './support/files.ts';
import { specFor } from './support/jobs.ts';
import { NODE } from './support/opensearch.ts';
import { until } from './support/processes.ts';
import { credentialsFor, newBucket, S3, s3Error, s3Proxy } from './support/s3.ts';

const FIVE_MIB = 5 * 1024 * 1024;
const DENIED = s3Error(403, 'AccessDenied');

async function bucketBehind(rule, { variables = {}, ...options } = {}) {
  const [bucket, credentials] = [await newBucket(), credentialsFor(await s3Proxy(rule))];
  for (const [part, value] of Object.entries(variables))
    process.env[`SHARDWRIGHT_CREDENTIALS_${credentials.toUpperCase()}_${part}`] = value;
  const parts = { partBytes: FIVE_MIB, copyPartBytes: FIVE_MIB };
  return { bucket, credentials, store: new S3Store(`s3://${bucket}`, { credentials, ...parts, ...options }) };
}

async function useEveryCall(store) {
  for (const [key, size] of [
    ['small', 1],
    ['large', FIVE_MIB + 1],
  ]) {
    await store.write(`in/${key}`, Buffer.alloc(size));
    await store.copy(`in/${key}`, `copy/${key}`);
    expect((await readWhole(store, `copy/${key}`)).length).toBe(size);
  }
  expect(await store.create('in/once', Buffer.from('x'))).toBe(true);
  await store.removeFolder('in');
  expect(await collect(store.list(''))).toHaveLength(2);
}

test('a job runs under a policy for its two prefixes alone, where a missing key is denied too', async () => {
  const { bucket, credentials } = await bucketBehind(async ({ method, url, body }, forward) => {
    const { pathname, searchParams: query } = new URL(url, S3);
    const isRead = method === 'GET' || method === 'HEAD';
    const keys = query.has('delete')
      ? [...String(body).matchAll(/<Key>(.*?)</g)].map(([, key]) => key)
      : [query.get('prefix') ?? pathname.split('/').slice(2).join('/')];
    if (!keys.every((key) => key.startsWith('builds/') || (isRead && key.startsWith('exports/'))))
      return DENIED;
    const reply = await forward();
    return reply.status === 404 ? DENIED : reply;
  });
  const owner = new S3Store(`s3://${bucket}`, { credentials: credentialsFor() });
  for (const key of ['exports/a.jsonl', 'private/b.jsonl'])
    await owner.write(key, Buffer.from(jsonl(numbered(20))));
  const access = {
    input: `s3://${bucket}/exports`,
    output: `s3://${bucket}/builds`,
    inputCredentials: credentials,
    outputCredentials: credentials,
  };
  const { location, records } = await build(specFor('', { ...access, shards: 1 }));
  expect([records.indexed, (await verify(location, access)).ok]).toEqual([20, true]);
  const { checks } = await doctor({ ...access, sidecar: NODE });
  expect(checks.filter(({ name }) => /store|input/.test(name)).map(({ status }) => status)).toEqual([
    'ok',
    'ok',
  ]);

  const list = (input) => listInputFiles([`s3://${bucket}/${input}`], '/out', credentials);
  expect(await list('exports/*.jsonl')).toHaveLength(1);
  await expect(list('exports/nothing')).rejects.toThrow('has no files');
  await expect(list('private/b.jsonl')).rejects.toThrow('403 AccessDenied');
  await expect(new S3Store(`s3://${bucket}`, { credentials }).size('private/b.jsonl')).rejects.toThrow('403');
});

test('a bucket that demands a KMS key and a paying requester gets both, and a denial names the variables', async () => {
  const rule = ({ method, url, headers }) => {
    const makesObject = (method === 'PUT' && !url.includes('partNumber')) || url.includes('?uploads');
    const encryption = [
      headers['x-amz-server-side-encryption'],
      headers['x-amz-server-side-encryption-aws-kms-key-id'],
    ];
    if (!makesObject && encryption[0]) return s3Error(400, 'InvalidArgument');
    const isSigned = /SignedHeaders=\S*x-amz-request-payer/.test(headers.authorization);
    return isSigned && (!makesObject || encryption.join() === 'aws:kms,alias/builds') ? undefined : DENIED;
  };
  await useEveryCall(
    (await bucketBehind(rule, { variables: { KMS_KEY_ID: 'alias/builds', REQUESTER_PAYS: 'true' } })).store,
  );
  const writeWith = async (variables) =>
    (await bucketBehind(rule, { variables })).store.write('key', Buffer.from('x'));
  await expect(writeWith({})).rejects.toThrow(/SHARDWRIGHT_S3_SSE.*SHARDWRIGHT_S3_REQUESTER_PAYS/);
  await expect(writeWith({ SSE: 'AES256', KMS_KEY_ID: 'key' })).rejects.toMatchObject({
    code: 'INVALID_SPEC',
  });
});

test('a bucket in another region costs one redirect, and not one for each request', async () => {
  let redirects = 0;
  const { store } = await bucketBehind(({ headers }) => {
    if (headers.authorization.includes('/eu-north-1/')) return undefined;
    redirects++;
    return { ...s3Error(301, 'PermanentRedirect'), headers: { 'x-amz-bucket-region': 'eu-north-1' } };
  });
  await useEveryCall(store);
  expect(redirects).toBe(1);
});

test('many slow requests do not queue for sockets, where the wait would count as a time-out', async () => {
  let open = 0;
  const { store } = await bucketBehind(async () => {
    open++;
    await until(() => open >= 80, 9000);
    return s3Error(404, 'NoSuchKey');
  });
  await Promise.all(range(80).map((n) => store.size(`key-${n}`)));
  expect(open).toBe(80);
});

test('an upload keeps its parts through an outage, and a stop ends the wait', async () => {
  const [sent, stop] = [[], new AbortController()];
  let isAway = false;
  const patience = {
    signal: stop.signal,
    onWait() {
      if (sent.includes('again')) stop.abort();
      isAway = false;
    },
  };
  const { store } = await bucketBehind(
    ({ url }) => {
      const part = /partNumber=(\d)/.exec(url)?.[1];
      isAway ||= (part === '2' && !sent.includes(part)) || url.includes('again');
      sent.push(url.includes('again') ? 'again' : part);
      if (isAway && part !== '1') throw new Error('away');
    },
    { patience },
  );
  await store.write('large', Buffer.alloc(FIVE_MIB + 1));
  expect([
    await store.size('large'),
    sent.filter((part) => part === '1').length,
    sent.filter((part) => part === '2').length,
  ]).toEqual([FIVE_MIB + 1, 1, 6]);
  await expect(store.size('again')).rejects.toThrow();
  expect(sent.filter((part) => part === 'again')).toHaveLength(5);
});
