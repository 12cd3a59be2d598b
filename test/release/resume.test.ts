import fs from 'node:fs';
import path from 'node:path';
import { parseJobSpec } from '@shardwright/spec';
import { DiskStore } from '@shardwright/storage';
import { build, restore, ShardwrightError, verify } from 'shardwright';
import { expect, test } from 'vitest';
import { buildInto } from '../../dist/packages/api/src/build.js';
import { filesBelow, numbered } from '../support/files.ts';
import { buildAndRestore, expectUnpublished, failureOf, jobDir, specFor } from '../support/jobs.ts';
import { call, count, NODE, rawSource } from '../support/opensearch.ts';
import { flagsOf, startCli, until } from '../support/processes.ts';
import { isBulk, proxy } from '../support/proxy.ts';

const manifestsOf = (spec) => {
  const dir = path.join(jobDir(spec), '_job/tasks');
  return Object.fromEntries(
    filesBelow(dir).map((name) => [name, fs.readFileSync(path.join(dir, name), 'utf8')]),
  );
};

/** A store whose disk fills up at the first write that matches. */
function fillingStore(root, fullAt) {
  const store = new DiskStore(root);
  for (const name of ['write', 'upload', 'create', 'copy']) {
    store[name] = async (...args) => {
      const key = args[name === 'copy' ? 1 : 0];
      if (fullAt.test(key)) throw new ShardwrightError('DISK_FULL', `The disk is full: cannot write ${key}.`);
      return DiskStore.prototype[name].apply(store, args);
    };
  }
  return store;
}

test.each([
  ['a spill', /partition-1\/.*spill/],
  ['a shard', /build-1\/.*blobs/],
  ['a manifest', /tasks\/mapping/],
  ['the stitching', /^t\w+\/indices\/.*\/1\//],
  ['the repository root', /^t\w+\/index-0/],
])('a disk that fills at %s leaves a job that resumes', async (_, fullAt) => {
  const spec = specFor(
    numbered(300, (n) => ({ n })),
    { splitBytes: 1000 },
  );
  const store = fillingStore(jobDir(spec), fullAt);
  expect((await failureOf(buildInto(store, parseJobSpec(spec), undefined, {}))).code).toBe('DISK_FULL');
  expectUnpublished(spec);
  expect((await failureOf(restore(jobDir(spec), { target: NODE }))).message).toContain('not finished');

  const committed = manifestsOf(spec);
  await buildAndRestore(spec);
  expect(manifestsOf(spec)).toMatchObject(committed);
  expect(await count(NODE, spec.index)).toBe(300);
  expect(fs.readdirSync(jobDir(spec)).sort()).toEqual(['_SUCCESS', '_job', spec.index]);
});

test('a build killed in the middle of a shard resumes without duplicates, and clears the sidecar', async () => {
  const spec = specFor(
    numbered(2000, (n) => ({ n })),
    // More than are built at once, so that one starts after another's commit.
    { shards: 6 },
  );
  const hasShard = () =>
    [0, 1, 2, 3].some((shard) => fs.existsSync(path.join(jobDir(spec), `_job/tasks/build-${shard}.json`)));
  let heldIndex = '';
  const sidecar = await proxy(NODE, async (request, forward) => {
    if (!isBulk(request) || !hasShard()) return undefined;
    await forward();
    heldIndex = request.url.split('/')[1];
    return new Promise(() => {});
  });
  const run = startCli(['build', ...flagsOf({ ...spec, sidecar })]);
  await until(() => heldIndex || run.child.exitCode !== null);
  expect(run.child.exitCode, run.stderr).toBe(null);
  run.child.kill('SIGKILL');
  await run.done;
  expectUnpublished(spec);

  const committed = manifestsOf(spec);
  const prefix = heldIndex.split('-', 2).join('-');
  expect(await call(NODE, 'GET', `/${prefix}*`)).not.toEqual({});
  await buildAndRestore(spec);
  expect(manifestsOf(spec)).toMatchObject(committed);
  expect(await count(NODE, spec.index)).toBe(2000);
  expect(await call(NODE, 'GET', `/${prefix}*`)).toEqual({});
});

test.each([
  ['loses a reply', (_, forward) => forward().then(() => 'drop')],
  [
    'comes back empty',
    async ({ url }) => void (await call(NODE, 'DELETE', `/${url.split('/')[1].replace('-writes', '')}`)),
  ],
])('a shard starts over when the sidecar %s', async (_, fault) => {
  let bulks = 0;
  const sidecar = await proxy(NODE, (request, forward) =>
    isBulk(request) && !request.url.includes('-replay') && ++bulks === 1
      ? fault(request, forward)
      : undefined,
  );
  const spec = specFor(
    numbered(10_000, (n) => ({ n })),
    { shards: 1 },
  );
  expect((await buildAndRestore({ ...spec, sidecar })).records).toMatchObject({
    indexed: 10_000,
    superseded: 0,
  });
  expect(bulks).toBeGreaterThan(1);
  expect(await count(NODE, spec.index)).toBe(10_000);
});

test('a snapshot that clashes with a repository clean-up on the sidecar is taken again', async () => {
  let snapshots = 0;
  const error = {
    type: 'concurrent_snapshot_execution_exception',
    reason: 'a repository cleanup is in progress',
  };
  const sidecar = await proxy(NODE, ({ url }) =>
    url.includes('/snap?') && ++snapshots === 1 ? { status: 409, json: { error } } : undefined,
  );
  const spec = specFor(numbered(10), { shards: 1 });
  await buildAndRestore({ ...spec, sidecar });
  expect(snapshots).toBeGreaterThan(1);
  expect(await count(NODE, spec.index)).toBe(10);
});

test.each(['columns', 'direct', 'stock'])(
  "a sidecar's full disk is named as such, by the %s writer",
  async (writer) => {
    const error = { type: 'i_o_exception', reason: 'No space left on device' };
    const replies = {
      columns: { status: 500, json: { error } },
      direct: { status: 500, json: { error } },
      stock: { status: 200, json: { items: [{ index: { status: 500, error } }] } },
    };
    const sidecar = await proxy(NODE, (request) => (isBulk(request) ? replies[writer] : undefined));
    const spec = specFor([{ n: 1 }], { maxRejected: 5, writer });
    expect(await failureOf(build({ ...spec, sidecar }))).toMatchObject({
      code: 'DISK_FULL',
      message: expect.stringContaining('--scratch-dir'),
    });
    expect((await build(spec)).records).toMatchObject({ indexed: 1, rejected: 0 });
  },
);

test('a finished job is returned as it is, and a different spec is refused', async () => {
  const spec = specFor(numbered(10));
  const first = await build(spec);
  const files = filesBelow(jobDir(spec));
  expect(await build({ ...spec, sidecar: undefined })).toEqual(first);

  for (const change of [
    { shards: 3 },
    { index: 'other' },
    { idField: 'n' },
    { mapping: { dynamic: false } },
    { forceMerge: 1 },
  ]) {
    const error = await failureOf(build({ ...spec, ...change }));
    expect(error).toMatchObject({
      code: 'SPEC_MISMATCH',
      message: expect.stringContaining(`spec: ${Object.keys(change)[0]}`),
    });
  }
  fs.appendFileSync(spec.input, '{}\n');
  expect((await failureOf(build(spec))).message).toContain(`${spec.input} is new or has changed`);
  expect(filesBelow(jobDir(spec))).toEqual(files);
});

test('two builds of one job at once give one result', async () => {
  const spec = specFor(numbered(500), { shards: 3, splitBytes: 2000 });
  const [first, second] = await Promise.all([build(spec), build(spec)]);
  expect(second).toEqual(first);
  await restore(first.location, { target: NODE });
  expect((await verify(first.location, { target: NODE })).problems).toEqual([]);
});

test('a mistake in the mapping is refused before anything is written', async () => {
  const spec = specFor(numbered(3), { mapping: { properties: { n: { type: 'lung' } } } });
  expect(await failureOf(build(spec))).toMatchObject({
    code: 'INVALID_SPEC',
    message: expect.stringContaining('[lung]'),
  });
  expect(filesBelow(spec.output)).toEqual([]);
});

test('build() takes an async iterable, resumes with the same documents, and refuses others', async () => {
  async function* documents(last) {
    yield { _id: 'big', n: 9007199254740993n };
    yield '{\n"_id": "text", "n": 1.50}';
    yield last;
  }
  const spec = specFor('', { mapping: { properties: { n: { type: 'long' } } } });
  const error = await failureOf(build({ ...spec, input: documents({ n: 'bad' }) }));
  expect(error.message).toContain('<documents> line 3');
  expect((await failureOf(build({ ...spec, input: documents({ n: 3 }) }))).code).toBe('SPEC_MISMATCH');

  const result = await buildAndRestore({ ...spec, input: documents({ n: 'bad' }), maxRejected: 1 });
  expect(result.records).toMatchObject({ read: 3, indexed: 2, rejected: 1 });
  expect(await rawSource(NODE, spec.index, 'big')).toBe('{"n":9007199254740993}');
  expect(await rawSource(NODE, spec.index, 'text')).toBe('{ "n": 1.50}');
});

test('an iterable that throws fails the build with its own error and leaves nothing', async () => {
  async function* documents() {
    yield { n: 1 };
    yield* fs.createReadStream('/no/such/file');
  }
  const spec = specFor('');
  expect((await failureOf(build({ ...spec, input: documents() }))).code).toBe('ENOENT');
  expect(filesBelow(spec.output)).toEqual([]);
});
