import { build } from 'shardwright';
import { expect, test } from 'vitest';
import { numbered, tempDir, writeFile } from './support/files.ts';
import { jobOf, startFleet } from './support/fleet.ts';
import { buildAndRestore, failureOf, specFor } from './support/jobs.ts';
import { call, count, NODE, NODES } from './support/opensearch.ts';
import { cli, flagsOf } from './support/processes.ts';
import { proxy } from './support/proxy.ts';

const typed = (types) => Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));

test.each(Object.entries(NODES))(
  'on %s nothing of a usual mapping takes a slower way',
  async (_, sidecar) => {
    const numbers = 'long integer short byte unsigned_long double float half_float'.split(' ');
    const properties = {
      ...typed({
        ...Object.fromEntries(numbers.map((type) => [type, type])),
        on: 'boolean',
        ip: 'ip',
        place: 'geo_point',
      }),
      price: { type: 'scaled_float', scaling_factor: 100 },
      body: {
        type: 'text',
        analyzer: 'english',
        copy_to: 'all',
        fields: { pairs: { type: 'text', analyzer: 'cjk' } },
      },
      all: { type: 'text', index_options: 'offsets' },
      tag: { type: 'keyword', normalizer: 'lowercase', ignore_above: 5 },
      day: { type: 'date', format: 'dd MMM yyyy' },
      lines: { type: 'nested', properties: typed({ sku: 'keyword' }) },
      family: { type: 'join', relations: { parent: 'child' } },
      raw: { enabled: false },
    };
    const records = numbered(60, (n) => ({
      _routing: 'all',
      ...Object.fromEntries(numbers.map((type) => [type, n % 4 ? n : [n, null, 1]])),
      ...{
        on: n % 2 === 0,
        ip: n % 2 ? `10.0.0.${n}` : '::1',
        place: n % 2 ? [n, 1.5] : { lat: 1, lon: n },
        price: n / 3,
      },
      ...{ body: `Café "${n}" running\n`, tag: 'Ab'.repeat(n % 5), day: '05 Mar 2024', raw: { any: [n] } },
      lines: numbered(n % 3, (line) => ({ sku: `s${line}`, note: 'dynamic' })),
      family: n % 2 ? 'parent' : { name: 'child', parent: '1' },
      ...(n % 7 === 0 && { 'buyer.name': 'Ann', seen: '2024-05-01T10:00:00Z', gap: null, none: [] }),
    }));
    const {
      writer,
      indexes,
      records: counts,
    } = await build(specFor(records, { sidecar, mapping: { properties } }));
    expect([writer, counts.indexed, indexes[0].slowWays]).toEqual(['columns', 60, undefined]);
  },
);

test('the result and the dry run say what took a slower way, and why', async () => {
  const properties = {
    ...typed({ n: 'long', span: 'integer_range', hint: 'completion' }),
    at: { type: 'date', ignore_malformed: true },
  };
  const records = [
    // OpenSearch's mapper reads the first document, to show how its fields are indexed.
    ...[
      { n: 1, at: '2024-05-01' },
      { n: '2' },
      { n: '3' },
      { span: { gte: 1 } },
      { at: 'never' },
      { hint: 'north' },
    ].map((record, n) => ({ _id: `${n}`, ...record })),
    { _id: '0', n: 4 },
  ];
  const mapping = writeFile(tempDir(), 'mapping.json', JSON.stringify({ properties }));
  const spec = specFor(records, { shards: 1, mapping });
  const expected = [
    { way: 'engine', field: 'hint', reason: 'has the type completion', count: 1 },
    { way: 'engine', reason: 'repeats an id, or is a delete', count: 1 },
    { way: 'document', field: 'at', reason: 'has a malformed value', count: 1 },
    { way: 'value', field: 'n', reason: 'has a value that is not plain for the type long', count: 2 },
    { way: 'value', field: 'span', reason: 'has the type integer_range', count: 1 },
  ];
  expect((await build({ ...spec, dryRun: true })).indexes[0].slowWays).toEqual(expected);
  for (const flags of [['--dry-run'], []]) {
    const { stdout } = await cli(['build', ...flagsOf(spec), ...flags]);
    expect(stdout).toContain(
      '2 values read by the field\'s own mapper: "n" has a value that is not plain for the type long',
    );
  }
  expect(await buildAndRestore(spec)).toMatchObject({ writer: 'columns', indexes: [{ slowWays: expected }] });
  expect(await count(NODE, spec.index)).toBe(6);
});

test('an index with a sort is built by the direct writer, and says so', async () => {
  const spec = specFor(numbered(20), {
    mapping: { properties: typed({ n: 'long' }) },
    settings: { 'sort.field': 'n' },
  });
  const slow = { way: 'shard', reason: 'has an index sort' };
  expect((await build({ ...spec, dryRun: true })).indexes[0].slowWays).toEqual([{ ...slow, count: 1 }]);
  expect(await build(spec)).toMatchObject({
    writer: 'direct',
    indexes: [{ slowWays: [{ ...slow, count: 2 }] }],
  });
});

test('a bad record fails the job before the rest of its shard is sent', async () => {
  let requests = 0;
  const sidecar = await proxy(NODE, ({ url }) => void (url.includes('_bulk_columns') && requests++));
  const noise = (n) =>
    Buffer.from(Float64Array.from({ length: 4000 }, (_, at) => Math.sin(n * 4000 + at)).buffer).toString(
      'base64',
    );
  const records = numbered(1500, (n) => ({ n: n === 3 ? 'bad' : n, noise: noise(n) }));
  const mapping = { dynamic: false, properties: typed({ n: 'long' }) };
  const error = await failureOf(build(specFor(records, { sidecar, shards: 1, mapping })));
  expect(error.message).toContain('line 4: failed to parse field [n]');
  // There are 30 blocks, and the sidecar queues 8 at the most.
  expect(requests).toBeLessThan(25);
});

test('a sidecar with the plugin of an earlier release builds with the direct writer, and refuses --writer columns', async () => {
  const sidecar = await proxy(NODE, async ({ url }, forward) =>
    url.startsWith('/_nodes')
      ? {
          status: 200,
          text: (await forward()).text.replaceAll('shardwright-column-writer', 'shardwright-direct-writer'),
        }
      : undefined,
  );
  const spec = specFor(numbered(3), { sidecar });
  expect((await failureOf(build({ ...spec, writer: 'columns' }))).message).toContain(
    'lacks the plugin shardwright-column-writer',
  );
  expect(await build(spec)).toMatchObject({
    writer: 'direct',
    components: expect.not.arrayContaining(['shardwright-direct-writer']),
  });
});

test('workers build with the column writer, unless the job names a slower one', async () => {
  const fleet = await startFleet();
  await Promise.all([fleet.coordinator(), fleet.worker()]);
  const writerOf = async (fields) => {
    const spec = { ...jobOf(20, fields), mapping: undefined };
    const { status, stdout, stderr } = await cli([
      'submit',
      '--wait',
      '--json',
      '--redis',
      fleet.redis,
      ...flagsOf(spec),
    ]);
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout).writer;
  };
  expect(
    await Promise.all([{ jobId: 'default' }, { jobId: 'stock', writer: 'stock' }].map(writerOf)),
  ).toEqual(['columns', 'stock']);
});

test('a load that is given up leaves nothing open on the sidecar', async () => {
  const controller = new AbortController();
  let index;
  const sidecar = await proxy(NODE, async ({ url }, forward) => {
    if (!url.includes('_bulk_columns')) return undefined;
    index = url.split('/')[1];
    return forward().finally(() => controller.abort());
  });
  await failureOf(build(specFor(numbered(5000), { sidecar, shards: 1 }), { signal: controller.signal }));
  await expect(call(NODE, 'POST', `/${index}/_columns/finish`)).rejects.toThrow('404');
});
