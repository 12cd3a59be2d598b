import { build, compare, load, restore } from 'shardwright';
import { expect, test } from 'vitest';
import { jsonl, numbered, readJsonl, tempDir, writeFile } from '../support/files.ts';
import { startFleet } from '../support/fleet.ts';
import { buildAndRestore, failureOf, jobDir } from '../support/jobs.ts';
import { call, indexName, NODE, OLD_NODE, rawSource } from '../support/opensearch.ts';
import { cli } from '../support/processes.ts';
import { proxy } from '../support/proxy.ts';
import { isPage, orderOf, ordersOn } from '../support/source.ts';

test('from 2.19.6 to 3.5.0 on two workers, one of them killed, through catch-up and cut-over', async () => {
  const { name, write, spec: base } = await ordersOn(OLD_NODE, { length: 3000 });
  const dir = tempDir();
  writeFile(
    dir,
    'reshape.mjs',
    'export default ({ n, ...rest }) => (n % 100 === 99 ? null : { number: n, ...rest });',
  );
  const { sidecar: _, ...migration } = {
    ...base,
    shards: 5,
    transform: 'reshape.mjs',
    routingField: 'tenant',
    target: NODE,
    // Far more slices than threads, so that the worker is in the middle of one whenever it is killed.
    splitBytes: 20_000,
  };
  const specFile = writeFile(dir, 'migration.json', JSON.stringify(migration));
  const run = async (command, ...flags) => {
    const { status, stdout, stderr } = await cli([command, '--spec', specFile, '--json', ...flags]);
    return { status, stderr, ...JSON.parse(stdout) };
  };
  const [alias, old, job] = [`${base.index}-live`, `${base.index}-old`, jobDir(base)];
  await call(NODE, 'PUT', `/${old}`, { aliases: { [alias]: {} } });

  const fleet = await startFleet();
  const [, ...workers] = await Promise.all([
    fleet.coordinator(),
    fleet.worker({ allowCode: [] }),
    fleet.worker({ allowCode: [] }),
  ]);
  expect((await run('submit', '--redis', fleet.redis, '--max-docs-per-second', '150')).status).toBe(0);
  const isReading = ({ task, state, worker }) =>
    task.startsWith('partition') && state === 'running' && worker === workers[0].id;
  await fleet.statusWhen(
    'job',
    ({ attempts, tasks }) => tasks?.partition.committed > 0 && attempts.some(isReading),
  );
  workers[0].child.kill('SIGKILL');
  // Its slice is yet to be read, and this takes it out of that slice.
  await write([{ index: { _id: 'o2990' } }, { n: 2990, tenant: 't1', note: 'changed during the build' }]);
  await call(OLD_NODE, 'POST', `/${name}/_refresh`);
  expect((await cli(['throttle', job, '--max-docs-per-second', '0'])).stdout).toContain('Limit: none');
  const built = await fleet.client.wait('job');
  expect((await fleet.client.status('job')).attempts.map(({ state }) => state)).toContain('failed');
  expect([built.opensearchVersion, built.records.indexed, built.indexes[0].shards.length]).toEqual([
    '3.5.0',
    2970,
    5,
  ]);
  await restore(job, { target: NODE });
  expect(await rawSource(NODE, base.index, 'o8', 't1')).toBe(
    '{"number":8,"tenant":"t1","at":"2024-03-10T00:00:00Z","price":1.50,"big":9007199254740993}',
  );
  expect(await run('compare')).toMatchObject({ status: 0, ok: true, compared: 2970 });

  await write([
    { index: { _id: 'new' } },
    orderOf(5000),
    { update: { _id: 'o1' } },
    { doc: { price: 2 } },
    { update: { _id: 'o2' } },
    { doc: { tenant: 't4' } },
    { delete: { _id: 'o3' } },
  ]);
  const caughtUp = await run('load', '--since', job);
  expect(caughtUp.results, caughtUp.stderr).toEqual({ created: 2, updated: 2 });
  expect((await run('load', '--since', caughtUp.location)).records.read).toBe(0);

  const deletes = `${dir}/deletes.ndjson`;
  const left = await run('compare', '--deletes', deletes);
  expect(left).toMatchObject({ status: 1, missing: { count: 0 }, different: { count: 0 } });
  expect(left.extra.documents.map(({ id, routing }) => `${id} ${routing}`).sort()).toEqual([
    'o2 t2',
    'o3 t3',
  ]);
  expect((await cli(['load', '--input', deletes, '--index', '{_index}', '--target', NODE])).stdout).toContain(
    '2 deleted',
  );
  await call(NODE, 'POST', '/_aliases', {
    actions: [{ remove: { index: old, alias } }, { add: { index: base.index, alias } }],
  });
  expect(await run('compare', '--as', alias)).toMatchObject({ status: 0, ok: true, compared: 2970 });

  await call(NODE, 'POST', `/${alias}/_update/o7?routing=t0`, '{"doc":{"big":9007199254740992}}');
  const { status, stdout } = await cli(['compare', '--spec', specFile]);
  expect([status, stdout]).toEqual([
    1,
    expect.stringContaining(`1 different:\n  ${base.index} "o7", routing "t0"`),
  ]);
});

test('parents and children routed by tenant go from 2 shards into 5, with their bytes, mapping and settings', async () => {
  const name = indexName(OLD_NODE);
  const settings = {
    number_of_shards: 2,
    number_of_routing_shards: 4,
    max_result_window: 7,
    'routing.allocation.exclude.zone': 'a',
  };
  await call(OLD_NODE, 'PUT', `/${name}`, {
    settings,
    mappings: {
      _routing: { required: true },
      properties: { family: { type: 'join', relations: { parent: 'child' } } },
    },
  });
  const lines = numbered(40, (n) => [
    { index: { _id: `p${n}`, routing: `t${n % 9}` } },
    { family: 'parent', n },
    { index: { _id: `c${n}`, routing: `t${n % 9}` } },
    { family: { name: 'child', parent: `p${n}` }, even: n % 2 === 0 },
  ]);
  await call(OLD_NODE, 'POST', `/${name}/_bulk`, jsonl(lines.flat()));
  await call(
    OLD_NODE,
    'PUT',
    `/${name}/_doc/odd?routing=x`,
    '{ "a": 1.50,\n "sort":[1], "_score":null, "u":"\\u00e9" }',
  );
  await call(OLD_NODE, 'PUT', `/${name}/_settings`, { 'blocks.write': true, default_pipeline: 'gone' });

  const spec = {
    input: `${OLD_NODE}/${name}`,
    index: indexName(),
    output: tempDir(),
    shards: 5,
    sidecar: NODE,
  };
  const { warnings, indexes } = await buildAndRestore(spec);
  expect(warnings).toEqual([
    expect.stringMatching(/left out: .*allocation.exclude.zone.*blocks.write|left out: .*blocks.write/),
  ]);
  expect(indexes[0].settings).toEqual({
    'index.number_of_shards': '5',
    'index.number_of_replicas': '1',
    'index.max_result_window': '7',
  });
  for (let n = 0; n < 40; n++)
    expect(await rawSource(NODE, spec.index, `c${n}`, `t${n % 9}`)).toContain(`"p${n}"`);
  expect(await rawSource(NODE, spec.index, 'odd', 'x')).toBe(
    '{ "a": 1.50,  "sort":[1], "_score":null, "u":"\\u00e9" }',
  );
  const query = { has_child: { type: 'child', query: { term: { even: true } } } };
  expect((await call(NODE, 'POST', `/${spec.index}/_count`, { query })).count).toBe(20);
});

test("an alias's filter, a query and a field list are pushed down, and a pattern's indexes are merged or kept apart", async () => {
  const { name, spec } = await ordersOn(NODE, { length: 70 });
  await call(NODE, 'PUT', `/${name}/_alias/${name}-t1`, { filter: { term: { tenant: 't1' } } });
  const built = await buildAndRestore({
    ...spec,
    input: `${NODE}/${name}-t1?q=n:[0+TO+30]`,
    fields: ['n', 'ten*'],
  });
  expect([built.records.read, JSON.parse(await rawSource(NODE, spec.index, 'o8'))]).toEqual([
    5,
    { n: 8, tenant: 't1' },
  ]);

  await call(NODE, 'PUT', `/${name}-b/_doc/1`, { other: true });
  const both = {
    ...spec,
    input: `${NODE}/${name},${name}-b`,
    query: '{"query":{"bool":{"must_not":{"range":{"n":{"gte":10}}}}}}',
  };
  const merged = await build({ ...both, jobId: 'merged' });
  expect([merged.records.indexed, 'other' in merged.indexes[0].mapping.properties]).toEqual([11, true]);
  const apart = await build({ ...both, jobId: 'apart', index: 'new-{_index}', shards: undefined });
  expect(apart.indexes.map(({ shards }) => shards.length)).toEqual([3, 1]);
  await call(NODE, 'PUT', `/${name}-b/_doc/2`, { n: 'text' });
  expect((await failureOf(build({ ...both, jobId: 'clash' }))).message).toContain(
    'map "n" in different ways',
  );
  expect((await failureOf(build({ ...spec, jobId: 'wrong', query: { nonsense: {} } }))).message).toContain(
    'refuses the query',
  );
  const report = await build({ ...spec, dryRun: true, window: '00:00-00:01', shards: 'auto' });
  expect([report.inputs[0].format, report.sample.read, report.indexes[0].mapping.properties.at]).toEqual([
    'cluster',
    70,
    { type: 'date' },
  ]);
});

test('a source that cannot give its documents back whole is refused', async () => {
  const messageFor = async (mappings, changes = {}) =>
    (await failureOf(build({ ...(await ordersOn(NODE, { length: 1, mappings })).spec, ...changes }))).message;
  expect(await messageFor({ _source: { enabled: false } }, { allowPartialSource: true })).toContain(
    'keeps no _source',
  );
  expect(await messageFor({ _source: { excludes: ['price'] } })).toContain('--allow-partial-source');
  const { name, spec } = await ordersOn(NODE, { length: 1 });
  await call(NODE, 'POST', `/${name}/_close`);
  expect((await failureOf(build({ ...spec, input: `${spec.input}*` }))).message).toContain(
    `${name} is closed`,
  );
  expect((await failureOf(build({ ...spec, input: `${spec.input}x*` }))).message).toContain('has no index');
});

test('a build that is stopped resumes, though the source has new fields by then, but not if it was made anew', async () => {
  const { name, write, spec } = await ordersOn(NODE);
  let pages = 0;
  const url = await proxy(NODE, (request) =>
    isPage(request) && ++pages === 3 ? { status: 400, json: { error: 'stop' } } : undefined,
  );
  const through = { ...spec, input: `${url}/${name}`, splitBytes: 8000 };
  expect((await failureOf(build(through))).code).toBe('SOURCE_FAILED');
  await write([{ index: { _id: 'late' } }, { fresh: true }]);
  const { records, indexes } = await build(through);
  expect([records.indexed, indexes[0].mapping.properties.fresh]).toEqual([301, { type: 'boolean' }]);

  pages = 0;
  await failureOf(build({ ...through, jobId: 'other' }));
  await call(NODE, 'DELETE', `/${name}`);
  await call(NODE, 'PUT', `/${name}`);
  expect((await failureOf(build({ ...through, jobId: 'other' }))).code).toBe('INPUT_CHANGED');
});

test('compare counts by batch, samples, follows pipelines, and takes files too', async () => {
  const { name, spec: base } = await ordersOn(NODE, { length: 90 });
  const spec = {
    ...base,
    target: NODE,
    batchField: 'at',
    steps: [{ rename: { at: 'time' } }],
    mapping: { properties: { time: { type: 'date' } } },
  };
  await buildAndRestore(spec);
  await call(
    NODE,
    'POST',
    `/${spec.index}/_bulk`,
    jsonl([
      { delete: { _id: 'o0' } },
      { index: { _id: 'x' } },
      { time: '2024-02-01' },
      { update: { _id: 'o2' } },
      { doc: { note: 1 } },
    ]),
  );
  const report = `${tempDir()}/report.jsonl`;
  const batches = [
    { name: '2024-01', expected: 30, found: 29 },
    { name: '2024-02', expected: 30, found: 31 },
    { name: '2024-03', expected: 30, found: 30 },
  ];
  expect(await compare({ ...spec, report })).toMatchObject({ ok: false, compared: 90, batches });
  expect(
    readJsonl(report)
      .map(({ kind, id, batch }) => `${kind} ${id} ${batch}`)
      .sort(),
  ).toEqual(['different o2 2024-03', 'extra x 2024-02', 'missing o0 2024-01']);
  expect(await compare({ ...spec, sample: 10 })).toMatchObject({ ok: false, compared: 10, batches });
  expect(await compare({ ...spec, sample: 1000 })).toMatchObject({
    compared: 90,
    missing: { count: 1 },
    different: { count: 1 },
  });
  expect(await compare({ ...spec, batch: ['2024-03'], ignoreFields: ['no*'] })).toMatchObject({
    ok: true,
    compared: 30,
  });

  const deletes = `${tempDir()}/deletes`;
  await compare({ ...spec, deletes });
  await call(NODE, 'PUT', `/${spec.index}/_doc/x`, { written: 'since' });
  expect((await load({ input: deletes, index: '{_index}', target: NODE })).results).toEqual({ stale: 1 });

  const pipelines = {
    [name]: {
      processors: [{ set: { field: '_id', value: 'n{{n}}' } }, { set: { field: 'seen', value: true } }],
    },
  };
  const input = writeFile(tempDir(), 'data.csv', 'n\n1\n2\n');
  const files = {
    ...base,
    input,
    index: `${base.index}-files`,
    jobId: 'files',
    pipelines,
    settings: { default_pipeline: name },
  };
  await buildAndRestore(files);
  await call(NODE, 'PUT', `/_ingest/pipeline/${name}`, pipelines[name]);
  expect(await compare({ ...files, target: NODE })).toMatchObject({ ok: true, compared: 2 });
  expect(await compare({ ...files, target: NODE, as: `${base.index}-none` })).toMatchObject({
    ok: false,
    missing: { count: 2 },
  });
});
