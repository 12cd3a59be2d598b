import { build, exportCluster, restore } from 'shardwright';
import { expect, onTestFinished, test } from 'vitest';
import { tempDir } from './support/files.ts';
import { buildAndRestore, failureOf, specFor } from './support/jobs.ts';
import { call, count, indexName, loadLive, NODE, OLD_NODE, send } from './support/opensearch.ts';
import { proxy } from './support/proxy.ts';
import { ordersOn } from './support/source.ts';

/** Stands in for a source that cannot be had here: a real index, with what that source would add to its definition. */
async function posingAs({ version, settings = {}, mappings = {} }) {
  const { name, spec } = await ordersOn(NODE, { length: 3, shards: 1 });
  const url = await proxy(NODE, async (request, forward) => {
    if (request.url === '/' && version) return { status: 200, json: { version: { number: version } } };
    if (!request.url.includes('flat_settings')) return undefined;
    const reply = await forward();
    Object.assign(reply.json[name].settings, settings);
    Object.assign(reply.json[name].mappings, mappings);
    return reply;
  });
  return { ...spec, input: `${url}/${name}` };
}

test("what names the old cluster's parts stays behind, so the index can be found, searched and written", async () => {
  const name = indexName(OLD_NODE);
  const settings = {
    'search.default_pipeline': name,
    'write.wait_for_active_shards': 1,
    refresh_interval: '7s',
  };
  await call(OLD_NODE, 'PUT', `/_search/pipeline/${name}`, { request_processors: [] });
  await call(OLD_NODE, 'PUT', `/_index_template/${name}`, {
    index_patterns: [name],
    data_stream: {},
    template: { settings },
  });
  onTestFinished(() => send(OLD_NODE, 'DELETE', `/_data_stream/${name}`));
  for (const step of ['_doc', '_rollover', '_doc'])
    await call(
      OLD_NODE,
      'POST',
      `/${name}/${step}`,
      step === '_doc' ? { '@timestamp': '2024-03-05' } : undefined,
    );

  const spec = specFor('', { input: `${OLD_NODE}/${name}`, shards: undefined });
  const { warnings, indexes } = await buildAndRestore(spec);
  expect(warnings[0]).toMatch(
    /left out: index.hidden, index.search.default_pipeline, index.write.wait_for_active_shards/,
  );
  // Both of its indexes have one shard.
  expect(indexes[0].settings).toMatchObject({
    'index.number_of_shards': '1',
    'index.refresh_interval': '7s',
  });
  expect((await call(NODE, 'GET', `/${spec.index}*/_search`)).hits.total.value).toBe(2);
});

test('a restore warns of a search pipeline that the settings name and the target lacks', async () => {
  const { location } = await build(
    specFor([{ n: 1 }], { settings: { 'search.default_pipeline': 'absent' } }),
  );
  expect((await restore(location, { target: NODE })).warnings).toEqual([
    expect.stringContaining('lacks the search pipeline "absent"'),
  ]);
});

test('a setting that OpenSearch lacks is left out with a warning, and null removes any other', async () => {
  const settings = {
    'index.of_a_plugin': 'on',
    'index.lifecycle.name': 'hot',
    'index.analysis.analyzer.a.type': 'nonsense',
  };
  const spec = await posingAs({ version: '8.15.0', settings });
  const { warnings, indexes } = await build({
    ...spec,
    settings: { analysis: null, refresh_interval: null },
  });
  expect(warnings).toEqual([
    expect.stringContaining('left out: index.of_a_plugin.'),
    expect.stringContaining('left out: index.lifecycle.name=hot in '),
  ]);
  expect(Object.keys(indexes[0].settings).sort()).toEqual([
    'index.number_of_replicas',
    'index.number_of_shards',
  ]);
});

test('indexes that disagree are not merged in silence, and the advice settles it', async () => {
  const stopping = (word) => ({ analysis: { analyzer: { own: { type: 'stop', stopwords: [word] } } } });
  const mergedWith = async (first, second) => {
    const [one, other] = await Promise.all(
      [first, second].map((body) => ordersOn(NODE, { length: 1, shards: 1, ...body })),
    );
    return { ...one.spec, input: `${one.spec.input},${other.name}`, dryRun: true };
  };
  const analyzers = await mergedWith(
    { settings: stopping('a') },
    { settings: { ...stopping('b'), gc_deletes: '1s' } },
  );
  expect((await failureOf(build(analyzers))).message).toMatch(
    /set index.analysis.analyzer.own.stopwords in different ways.*--settings/,
  );
  expect((await build({ ...analyzers, settings: stopping('c') })).warnings).toContainEqual(
    expect.stringContaining('differ in index.gc_deletes'),
  );

  const roots = await mergedWith({ mappings: { dynamic: false } }, {});
  expect((await failureOf(build(roots))).message).toMatch(
    /set "dynamic" of the mapping in different ways.*--mapping/,
  );
  expect((await build({ ...roots, index: 'new-{_index}' })).indexes).toHaveLength(2);
});

test.each([
  ['a frozen index', { settings: { 'index.frozen': 'true' } }, 'is frozen'],
  ['Elasticsearch 6', { version: '6.8.23' }, 'is Elasticsearch 6.8.23'],
  [
    'a source that leaves fields out',
    { mappings: { _source: { excludes: ['price', 'raw.*'] } } },
    'leaves price, raw.* out',
  ],
  ['a synthetic source', { mappings: { _source: { mode: 'synthetic' } } }, 'synthetic _source'],
  ['a log index of Elasticsearch', { settings: { 'index.mode': 'logsdb' } }, 'synthetic _source'],
  [
    'vectors that Faiss has scaled',
    {
      settings: { 'index.knn.derived_source.enabled': 'true' },
      mappings: { properties: { v: { type: 'knn_vector', space_type: 'cosinesimil' } } },
    },
    'the vectors of "v"',
  ],
])('%s is refused by name', async (_, source, reason) => {
  const { input } = await posingAs(source);
  const { message } = await failureOf(exportCluster({ input, output: tempDir() }));
  expect(message).toContain(reason);
  if (!message.includes('--allow-partial-source')) return;
  expect((await exportCluster({ input, output: tempDir(), allowPartialSource: true })).documents).toBe(3);
});

test.each([
  ['9.2.0', { exclude_vectors: false }],
  ['8.15.0', true],
  [undefined, true],
])('a search of version %s asks for the vectors', async (version, choice) => {
  const asked = [];
  const { name } = await ordersOn(NODE, { length: 3, shards: 1 });
  const url = await proxy(NODE, ({ url, body }, forward) => {
    if (url === '/' && version) return { status: 200, json: { version: { number: version } } };
    if (!body.includes('"_source"')) return undefined;
    asked.push(JSON.parse(body)._source);
    return forward({ body: JSON.stringify({ ...JSON.parse(body), _source: true }) });
  });
  await exportCluster({ input: `${url}/${name}`, output: tempDir() });
  expect(asked).toEqual([choice, choice, choice]);
});

test('a mapping under a type is unwrapped', async () => {
  const properties = { n: { type: 'byte' } };
  for (const mapping of [{ _doc: { properties } }, { mappings: { order: { properties } } }]) {
    const { indexes } = await build(specFor([{ n: 1 }], { mapping, dryRun: true }));
    expect(indexes[0].mapping).toEqual({ properties });
  }
});

test.each([
  [{ mapping: { composite: { tree: { type: 'star_tree' } } } }, 'has a star tree, which cannot be built'],
  [{ mapping: { a: { properties: {} }, b: { properties: {} } } }, 'several types (a, b)'],
])('a definition that cannot be built says what to do (%#)', async (fields, advice) => {
  expect((await failureOf(build(specFor([{ n: 1 }], fields)))).message).toContain(advice);
});

test('under disable_objects, new dotted fields are mapped as on a live index', async () => {
  const sources = [
    '{"a.b":1}',
    '{"a":{"c":"x"},"a.b.c":2.5}',
    '{"a":true,"z":[{"y":1},{"y":2}]}',
    '{"a":{"d":1}}',
  ];
  const mapping = { disable_objects: true };
  const spec = specFor(sources, { mapping });
  const live = `${spec.index}-live`;
  await loadLive(
    NODE,
    live,
    { mappings: mapping },
    sources.map((source, id) => ({ id: `${id}`, source })),
    { oneByOne: true },
  );
  const { indexes } = await buildAndRestore({ ...spec, maxRejected: 4 });
  expect(indexes[0].mapping).toEqual((await call(NODE, 'GET', `/${live}/_mapping`))[live].mappings);
  expect(await count(NODE, spec.index)).toBe(await count(NODE, live));
});

test('as the manual says, a percolator query may name a field that only a later record adds', async () => {
  const records = [{ query: { term: { late: 1 } } }, { late: 1 }];
  const spec = specFor(records, {
    shards: 1,
    mapping: { properties: { query: { type: 'percolator' } } },
    maxRejected: 1,
  });
  expect((await build(spec)).records).toMatchObject({ indexed: 2, rejected: 0 });
});
