import { isKnownSetting } from '@shardwright/spec';
import { build, restore, startSidecar } from 'shardwright';
import { afterAll, expect, inject, test } from 'vitest';
import { differentialSuite } from '../support/differential-suite.ts';
import { equalitySuite } from '../support/equality-suite.ts';
import { numbered } from '../support/files.ts';
import { failureOf, specFor } from '../support/jobs.ts';
import { call, loadLive, NODES } from '../support/opensearch.ts';
import { ordersOn } from '../support/source.ts';
import { expectLivingStream, streamName } from '../support/streams.ts';
import { buildBothWays, expectEqualInLucene } from '../support/writers.ts';

const NEWEST = '3.8.0';
// No other file needs this node, so it is not among the shared ones.
const newest = await startSidecar({ opensearchVersion: NEWEST, repoPaths: [inject('root')], heapMb: 1024 });
NODES[NEWEST] = newest.url;
afterAll(newest.stop);

differentialSuite('columns', NEWEST);
equalitySuite(NEWEST);

test('fields that match its dynamic_properties are indexed as they would be live', async () => {
  const mapping = { dynamic_properties: { '*_i': { type: 'integer' }, '*_s': { type: 'keyword' } } };
  const records = numbered(50, (n) => ({ _id: `d${n}`, [`f${n % 3}_i`]: n, tag_s: `t${n % 2}`, plain: n }));
  const built = await buildBothWays(newest.url, records, { mapping });
  await expectEqualInLucene([{ name: 'dynamic_properties', ...built }]);
  const { index } = await restore(built.columns.location, { target: newest.url });
  const sources = records.map(({ _id: id, ...source }) => ({ id, source: JSON.stringify(source) }));
  await loadLive(newest.url, `${index}-live`, { mappings: mapping }, sources);
  const viewOf = async (name) => [
    (await call(newest.url, 'GET', `/${name}/_mapping`))[name],
    (await call(newest.url, 'POST', `/${name}/_count`, { query: { range: { f1_i: { gt: 9 } } } })).count,
  ];
  expect(await viewOf(index)).toEqual([(await viewOf(`${index}-live`))[0], 14]);
});

test('a target of that version gets a build by it, and a setting that came with it is refused elsewhere with a hint', async () => {
  const settings = { 'mapping.dynamic_properties.lucene_field.limit': 500 };
  const spec = specFor(numbered(20), { settings, shards: 1 });
  expect((await failureOf(build(spec))).message).toContain('build with --target');
  const job = await build({
    ...spec,
    jobId: 'targeted',
    sidecar: undefined,
    target: newest.url,
    heapMb: 512,
  });
  expect([job.opensearchVersion, job.writer, job.warnings]).toEqual([NEWEST, 'columns', []]);
  expect((await restore(job.location, { target: newest.url })).documents).toBe(20);
});

test('a data stream that it builds, or that an older version has built, restores there and rolls over', async () => {
  for (const sidecar of [newest.url, NODES['3.5.0']]) {
    const records = numbered(10, (n) => ({ _id: `d${n}`, '@timestamp': n }));
    const job = await build(specFor(records, { sidecar, shards: 1, dataStream: true }));
    const as = streamName(newest.url);
    await restore(job.location, { target: newest.url, as });
    await expectLivingStream(newest.url, as, { documents: 10 });
  }
});

test('each version knows exactly the settings that we take it to know', async () => {
  const generated =
    /^index\.(uuid|creation_date|provided_name|history|verified_before|version|remote_store|shardwright|tiered|tiering|warm$|store.data_locality)/;
  const listed = {};
  for (const [version, node] of Object.entries(NODES)) {
    const { name } = await ordersOn(node, { length: 1 });
    const { settings, defaults } = (
      await call(node, 'GET', `/${name}/_settings?include_defaults&flat_settings`)
    )[name];
    listed[version] = Object.keys({ ...settings, ...defaults }).filter((key) => !generated.test(key));
  }
  const all = [...new Set(Object.values(listed).flat())].sort();
  for (const [version, own] of Object.entries(listed))
    expect
      .soft(
        all.filter((key) => isKnownSetting(key, version) !== own.includes(key)),
        version,
      )
      .toEqual([]);
});

test('a setting is not taken for known before the release that brought it', () => {
  expect(
    ['2.13.0', '2.14.0', '2.15.0'].map((version) => isKnownSetting('index.use_compound_file', version)),
  ).toEqual([false, false, true]);
});
