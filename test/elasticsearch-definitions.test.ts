import { build, exportCluster } from 'shardwright';
import { expect, test } from 'vitest';
import {
  CASES,
  CREATED,
  casesFor,
  translate,
  UNCHANGED,
  VERSIONS,
} from './support/elasticsearch-definitions.ts';
import { jsonl, tempDir, writeFile } from './support/files.ts';
import { buildAndRestore, expectUnpublished, failureOf, specFor } from './support/jobs.ts';
import { call, NODE, NODES, send } from './support/opensearch.ts';
import { proxy } from './support/proxy.ts';
import { ordersOn } from './support/source.ts';

/** Has the node parse a definition, which creates nothing. */
async function refusalOf(url, template) {
  const body = { index_patterns: ['never-created'], priority: 987_654, template };
  const response = await send(url, 'POST', '/_index_template/_simulate', body);
  return response.ok ? undefined : response.text();
}

/** The files that elasticdump writes for one index. */
function dumpOf(records, mappings, settings) {
  const dir = tempDir();
  const hits = records.map((_source, n) => ({ _index: 'old', _type: 'doc', _id: `${n}`, _source }));
  return [
    writeFile(dir, 'data.json', jsonl(hits)),
    writeFile(dir, 'mapping.json', JSON.stringify({ old: { mappings } })),
    writeFile(dir, 'settings.json', JSON.stringify({ old: { settings: { index: settings } } })),
  ];
}

test.each(VERSIONS)('OpenSearch %s takes the result of every rule', async (version) => {
  for (const [name, from] of [...casesFor(version, CASES), ...casesFor(version, UNCHANGED)])
    expect(await refusalOf(NODES[version], translate(from, version).body), name).toBeUndefined();
  // The simulation does look at mappings and at analysis.
  for (const name of ['flattened', 'old filters'])
    expect(await refusalOf(NODES[version], CASES[name][0]), name).toBeDefined();
});

test('a dump of Elasticsearch 6 is built into an index that finds what its source found', async () => {
  const doc = {
    _all: { enabled: false },
    dynamic_templates: [{ codes: { match: ['*_code', 'sku'], mapping: { type: 'keyword' } } }],
    properties: {
      at: { type: 'date', format: "YYYY-MM-dd'T'HH:mmZ" },
      name: { type: 'text', analyzer: 'grams', search_analyzer: 'standard' },
    },
  };
  const analysis = {
    analyzer: { grams: { tokenizer: 'standard', filter: ['standard', 'starts'] } },
    filter: { starts: { type: 'edgeNGram', max_gram: 5 } },
  };
  const records = ['01:00+0100', '01:00+01:00', '01:00+01', '00:00Z'].map((time) => ({
    at: `2021-01-03T${time}`,
    name: 'anvil',
    sku: 'A 1',
  }));
  const input = dumpOf(records, { doc }, { analysis, version: { created: CREATED[6] } });
  const spec = specFor('', { input });
  const { warnings } = await buildAndRestore(spec);
  expect(warnings).toContain('The type level is taken off the mapping: "doc" in old.');
  expect(warnings).toContainEqual(
    expect.stringMatching(/format YYYY-MM-dd'T'HH:mmZ becomes yyyy.*: "at" in old/),
  );
  const midnight = Date.UTC(2021, 0, 3);
  const filter = [
    { range: { at: { gte: midnight, lte: midnight, format: 'epoch_millis' } } },
    { match: { name: 'anv' } },
    { term: { sku: 'A 1' } },
  ];
  const found = await call(NODE, 'POST', `/${spec.index}/_count`, {
    query: { bool: { filter } },
  });
  expect(found.count).toBe(4);
});

test('a cluster, its export and a file give the same definition and the same list', async () => {
  const { name, spec } = await ordersOn(NODE, { length: 2, shards: 1 });
  const mappings = { properties: { labels: { type: 'flattened' }, host: { type: 'keyword' } } };
  const settings = {
    'index.version.created': CREATED[8],
    'index.mapping.ignore_above': '9',
    'index.routing.allocation.include._tier_preference': 'data_hot',
  };
  const url = await proxy(NODE, async (request, forward) => {
    if (!request.url.includes('flat_settings')) return undefined;
    const reply = await forward();
    Object.assign(reply.json[name].settings, settings);
    reply.json[name].mappings = mappings;
    return reply;
  });
  const output = tempDir();
  await exportCluster({ input: `${url}/${name}`, output });
  for (const way of [{ input: `${url}/${name}` }, { input: output }, { mapping: { mappings, settings } }]) {
    const { indexes, warnings } = await build({ ...spec, ...way, dryRun: true });
    expect(indexes[0].mapping.properties).toMatchObject({
      labels: { type: 'flat_object' },
      host: { type: 'keyword', ignore_above: 9 },
    });
    expect(Object.keys(indexes[0].settings).join()).not.toMatch(/tier|ignore_above|version/);
    expect(warnings.map((line) => line.replace(` in ${name}`, '').split(/\.( |$)/)[0]).sort()).toEqual([
      'The parameter ignore_above=9 is added: "host"',
      'The type flattened becomes flat_object: "labels"',
      'These settings are left out: index.mapping.ignore_above=9',
      'These settings are left out: index.routing.allocation.include._tier_preference=data_hot',
    ]);
  }
});

test("what has no equivalent is refused before any work, until a --mapping takes the input's place", async () => {
  const properties = { a: { type: 'histogram' }, b: { properties: { c: { type: 'semantic_text' } } } };
  const spec = specFor('', { input: dumpOf([{ b: { c: 'x' } }], { properties }, {}) });
  const { code, message } = await failureOf(build(spec));
  expect(code).toBe('INVALID_SPEC');
  expect(message).toMatch(/"a" in old\. Map it as .*\n.*"b\.c" in old\. Map it as text.*\nGive a --mapping/);
  expectUnpublished(spec);
  expect((await build({ ...spec, mapping: {}, dryRun: true })).warnings).toEqual([]);
});

test('an index with vectors merges with one without, and the job needs the plugin', async () => {
  const input = dumpOf([{ n: 1 }], { properties: { v: { type: 'dense_vector', dims: 2 } } }, {});
  input.push(writeFile(tempDir(), 'other.json', JSON.stringify({ other: { mappings: { properties: {} } } })));
  expect((await failureOf(build(specFor('', { input })))).message).toContain('lacks opensearch-knn');
});

test('a job resumes with the definition that it began with, translated or not', async () => {
  const mappingWith = (format) => ({ properties: { at: { type: 'date', format } } });
  const typed = { _doc: mappingWith('YYYY-MM-dd') };
  const spec = specFor([{ at: '2021-06-03' }], { shards: 1 });
  // An earlier release only took the type level off, so its plan was that of the bare mapping.
  await build({ ...spec, mapping: typed._doc });
  expect((await build({ ...spec, mapping: typed })).indexes[0].mapping).toEqual(typed._doc);

  const translated = { ...spec, jobId: 'translated', mapping: typed };
  const first = await build(translated);
  expect(first.indexes[0].mapping).toEqual(mappingWith('yyyy-MM-dd'));
  expect((await build(translated)).warnings).toEqual(first.warnings);
});
