import fs from 'node:fs';
import { clean, load } from 'shardwright';
import { expect, test } from 'vitest';
import { numbered, readJsonl, tempDir, writeFile } from './support/files.ts';
import { failureOf, specFor } from './support/jobs.ts';
import { call, count, NODE, sourcesOf } from './support/opensearch.ts';
import { cli } from './support/processes.ts';
import { forwardRefusing, isBulk, proxy } from './support/proxy.ts';
import { ordersOn } from './support/source.ts';

/** A live index with the document a, and a way to load records into it. */
async function liveIndex() {
  const { index, output } = specFor('');
  await call(NODE, 'PUT', `/${index}`, {
    mappings: { properties: { n: { type: 'integer' }, code: { type: 'keyword' } } },
  });
  await call(NODE, 'PUT', `/${index}/_doc/a`, { n: 1, kept: true });
  const loadOf = (records, fields = {}) =>
    load({ input: specFor(records).input, index, output, target: NODE, maxRejected: 9, ...fields });
  return { index, output, loadOf };
}

test.each([
  ['index', { updated: 1, created: 1 }, 0, { a: '{"n":2}', b: '{"n":3}' }],
  ['create', { created: 1 }, 1, { a: '{"n":1,"kept":true}', b: '{"n":3}' }],
  ['update', { updated: 1 }, 1, { a: '{"n":2,"kept":true}' }],
  ['upsert', { updated: 1, created: 1 }, 0, { a: '{"n":2,"kept":true}', b: '{"n":3}' }],
  ['delete', { deleted: 1, not_found: 1 }, 0, {}],
])('%s has the outcome that it has in a bulk request', async (action, results, rejected, sources) => {
  const { index, loadOf } = await liveIndex();
  const result = await loadOf(
    [
      { _id: 'a', n: 2 },
      { _id: 'b', n: 3 },
    ],
    { action },
  );
  expect([result.results, result.records.rejected, await sourcesOf(index)]).toEqual([
    results,
    rejected,
    sources,
  ]);
});

test('an external version keeps an old record from replacing a new one, and rejects are kept as build keeps them', async () => {
  const { index, output, loadOf } = await liveIndex();
  const lines = [
    '{"_id":"a","v":9007199254740993}',
    '{"_id":"a","v":9007199254740992}',
    '{"_id":"b"}',
    '{"_id":"c","v":1,"n":"bad"}',
    'oops',
  ];
  const { records, rejectedFiles } = await loadOf(lines, { versionField: 'v' });
  expect(records).toEqual({ read: 5, indexed: 1, superseded: 1, dropped: 0, rejected: 3 });
  expect(await sourcesOf(index)).toEqual({ a: '{"v":9007199254740993}' });
  expect(
    readJsonl(rejectedFiles.reasons)
      .map(({ line, record }) => [line, record])
      .sort(),
  ).toEqual([3, 4, 5].map((line) => [line, lines[line - 1]]));
  await clean(output, { abandonedAfterHours: 0 });
  expect(fs.existsSync(rejectedFiles.records)).toBe(true);
  expect((await failureOf(loadOf(lines, { maxRejected: 0 }))).message).toContain('line 5');
});

test("a bulk file's own actions stand, and the index's mapping types the cells of a CSV", async () => {
  const { index, loadOf } = await liveIndex();
  await loadOf([
    { update: { _id: 'a' } },
    { script: 'ctx._source.n += 10' },
    { create: { _id: 'b' } },
    {},
    { delete: { _id: 'b' } },
  ]);
  await loadOf([], { input: writeFile(tempDir(), 'data.csv', '_id,code\nc,123\n') });
  expect(await sourcesOf(index)).toEqual({ a: '{"n":11,"kept":true}', c: '{"code":"123"}' });
});

test('refused items are sent again in order, and so is a bulk whose reply was lost or that was too large', async () => {
  const { index, loadOf } = await liveIndex();
  let bulks = 0;
  const target = await proxy(NODE, async (request, forward) => {
    if (!isBulk(request)) return undefined;
    if (request.body.length > 5000) return { status: 413, json: {} };
    return ++bulks === 2
      ? forward().then(() => 'drop')
      : forwardRefusing(request, forward, (id) => bulks === 1 && id.endsWith('7'));
  });
  const { records } = await loadOf(
    numbered(200, (n) => ({ _id: `d${n % 90}`, n })),
    { target },
  );
  expect([records.indexed, records.rejected, bulks > 4]).toEqual([200, 0, true]);
  const sources = await sourcesOf(index);
  expect(numbered(90, (n) => JSON.parse(sources[`d${n}`]).n)).toEqual(
    numbered(90, (n) => n + (n < 20 ? 180 : 90)),
  );
});

test('a load resumes where it failed, repeats no record without an id, and appends a like-named file', async () => {
  const { index, output } = await liveIndex();
  let bulks = 0;
  const target = await proxy(NODE, (request) =>
    isBulk(request) && ++bulks === 4 ? { status: 403, json: { error: 'no' } } : undefined,
  );
  const records = numbered(100, (n) => ({ n }));
  const spec = {
    input: specFor(records).input,
    index,
    output,
    target,
    loadId: 'one',
    splitBytes: 200,
    bulkDocs: 15,
  };
  expect((await failureOf(load(spec))).code).toBe('TARGET_FAILED');
  expect((await load(spec)).records).toMatchObject({ read: 100, indexed: 100 });
  const sent = bulks;
  await load(spec);
  expect([bulks, await count(NODE, index)]).toEqual([sent, 101]);
  expect((await failureOf(load({ ...spec, action: 'delete' }))).message).toContain('--load-id');
  await load({ input: specFor(records).input, index, target });
  expect(await count(NODE, index)).toBe(201);
});

test('an index that the target lacks is made only on request, and a catch-up needs a whole, finished start', async () => {
  const { spec } = await ordersOn(NODE, { length: 9 });
  const live = { input: spec.input, index: spec.index, output: spec.output, target: NODE };
  expect((await failureOf(load(live))).message).toContain('--create-index');
  const { location } = await load({ ...live, createIndex: true, query: 'n:1' });
  expect((await failureOf(load({ ...live, since: location }))).message).toContain('read only some documents');
  fs.rmSync(`${location}/_LOADED`);
  expect((await failureOf(load({ ...live, since: location, query: 'n:1' }))).message).toContain(
    'is not finished',
  );
});

test("a Spark job's settings drive an export and a load, and one that is not supported is named", async () => {
  const { name, spec } = await ordersOn(NODE, { length: 21 });
  const calls = [];
  const url = await proxy(NODE, (request, forward) => {
    calls.push(request);
    return forward({ url: request.url.replace(/^\/search/, '') });
  });
  const properties = writeFile(
    tempDir(),
    'job.properties',
    `spark.executor.memory 4g\nspark.opensearch.nodes = 127.0.0.1\nopensearch.port: ${new URL(url).port}\nopensearch.nodes.path.prefix=/search\nopensearch.nodes.wan.only=true\nopensearch.net.http.auth.user=etl\nopensearch.net.http.auth.pass=p@ss/word\n`,
  );
  const run = (command, settings, ...flags) =>
    cli([
      command,
      '--properties',
      properties,
      ...settings.flatMap((one) => ['--conf', `opensearch.${one}`]),
      ...flags,
    ]);
  const output = `${tempDir()}/export`;
  const exported = await run(
    'export',
    [`resource=${name}/_doc`, 'query=?q=tenant:t1', 'read.field.exclude=big', 'scroll.size=2'],
    '--output',
    output,
  );
  expect(exported.stdout, exported.stderr).toContain('with 3 documents');
  const writing = [
    `resource=${spec.index}-{tenant}`,
    'mapping.id=n',
    'mapping.exclude=n,at',
    'batch.size.entries=2',
    'batch.size.bytes=1mb',
    'index.auto.create=yes',
  ];
  expect((await run('load', writing, '--input', output)).stdout).toContain('3 created');
  expect(JSON.parse((await sourcesOf(`${spec.index}-t1`))[8])).toEqual({ tenant: 't1', price: 1.5 });
  expect(calls.filter(isBulk)).toHaveLength(2);
  expect(new Set(calls.map(({ url, headers }) => `${url.slice(0, 8)} ${headers.authorization}`))).toEqual(
    new Set([`/search/ Basic ${btoa('etl:p@ss/word')}`]),
  );

  const refused = await run(
    'load',
    [...writing, 'update.script.inline=x', 'nodes.discovery=true'],
    '--input',
    output,
  );
  expect([refused.status, refused.stderr]).toEqual([
    2,
    expect.stringContaining('opensearch.update.script.inline, opensearch.nodes.discovery'),
  ]);
});

test('--from-now takes nothing, and marks where a later load starts, as a rollback needs', async () => {
  const { write, spec } = await ordersOn(NODE, { length: 20 });
  const back = { ...spec, target: NODE, createIndex: true };
  const mark = await load({ ...back, fromNow: true });
  expect(mark.records.read).toBe(0);
  await write([{ update: { _id: 'o1' } }, { doc: { price: 2 } }]);
  expect((await load({ ...back, since: mark.location })).results).toEqual({ created: 1 });
  expect((await failureOf(load({ ...back, since: mark.location, fromNow: true }))).message).toContain(
    'not both',
  );
});
