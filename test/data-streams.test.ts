import { build, compare, load, restore, verify } from 'shardwright';
import { expect, test } from 'vitest';
import { numbered, readJsonl } from './support/files.ts';
import { buildAndRestore, failureOf, specFor } from './support/jobs.ts';
import { call, count, exists, NODE, OLD_NODE, send } from './support/opensearch.ts';
import { expectLivingStream, streamName } from './support/streams.ts';

const events = (length) => numbered(length, (n) => ({ _id: `d${n}`, '@timestamp': 1_700_000_000_000 + n }));
const messageOf = async (promise) => (await failureOf(promise)).message;
const putTemplate = (node, name, fields) =>
  call(node, 'PUT', `/_index_template/${name}`, { index_patterns: [name], ...fields });

test('all generations of a stream become a stream, or an index like any other', async () => {
  const source = streamName(OLD_NODE);
  const generations = [
    { tag: { type: 'keyword' } },
    { tag: { type: 'keyword', fields: { words: { type: 'text' } } }, n: { type: 'short' } },
  ];
  for (const [n, properties] of generations.entries()) {
    await putTemplate(OLD_NODE, source, {
      data_stream: { timestamp_field: { name: 'event.at' } },
      template: { mappings: { properties } },
    });
    if (n > 0) await call(OLD_NODE, 'POST', `/${source}/_rollover`);
    for (const id of [`own${n}`, 'both'])
      await call(OLD_NODE, 'PUT', `/${source}/_create/${id}`, { event: { at: n }, tag: `Generation ${n}` });
  }
  const input = `${OLD_NODE}/${source}`;
  const index = streamName(NODE);
  const job = await buildAndRestore(specFor('', { input, index, shards: 1, dataStream: true }));
  expect(job.records).toMatchObject({ read: 4, indexed: 3, superseded: 1 });
  expect(job.warnings).toEqual([
    expect.stringContaining('left out: index.hidden'),
    expect.stringMatching(/^1 document of the source is overwritten .* "both". Make the ids differ/),
  ]);
  const { hits } = await call(NODE, 'GET', `/${index}/_search?q=tag.words:1`);
  expect(hits.hits.map((hit) => hit._id).sort()).toEqual(['both', 'own1']);
  expect((await compare({ input, index, target: NODE })).ok).toBe(true);
  expect(await messageOf(compare({ input, index, target: NODE, sample: 2 }))).toContain('Leave --sample out');

  const { output: _, shards, sidecar, jobId, ...later } = specFor([{ event: { at: 5 } }], { index });
  expect(await messageOf(load({ ...later, target: NODE }))).toContain('--action create');
  await load({ ...later, target: NODE, action: 'create' });
  await expectLivingStream(NODE, index, { documents: 4, field: 'event.at' });

  const plain = specFor('', { input, shards: 1 });
  await buildAndRestore(plain);
  await call(NODE, 'PUT', `/${plain.index}/_doc/timeless?refresh`, { tag: 'none' });
  expect(await count(NODE, `${plain.index}*`)).toBe(4);
});

test('every writer rejects what a live stream does, and the plain calls restore the rest', async () => {
  const odd = [null, [], [1, 2], [null, 3], [4], 'soon', { at: 1 }].map((value) => ({ '@timestamp': value }));
  const records = [...events(20), {}, ...odd, ...events(30).slice(20)];
  const mapping = { properties: { '@timestamp': { type: 'date', ignore_malformed: true } } };
  const [live, index] = [streamName(OLD_NODE), streamName(OLD_NODE)];
  await putTemplate(OLD_NODE, live, { data_stream: {}, template: { mappings: mapping } });
  const bulk = records.map(({ _id, ...source }) => `{"create":{}}\n${JSON.stringify(source)}\n`).join('');
  const { items } = await call(OLD_NODE, 'POST', `/${live}/_bulk`, bulk);
  const refused = items.flatMap((item, place) => (item.create.error ? place + 1 : []));
  expect(refused).toHaveLength(6);

  const spec = specFor(records, { index, mapping, shards: 1, sidecar: OLD_NODE, maxRejected: 9 });
  const jobs = await Promise.all(
    ['columns', 'direct', 'stock'].map((writer) =>
      build({ ...spec, dataStream: true, jobId: writer, writer }),
    ),
  );
  for (const { rejectedFiles } of jobs)
    expect(
      readJsonl(rejectedFiles.reasons)
        .map(({ line }) => line)
        .sort(),
    ).toEqual(refused);
  const [{ writer, indexes }] = jobs;
  expect(writer).toBe('columns');
  // Only the odd ones have taken a slower way.
  expect(indexes[0].slowWays.reduce((all, { count }) => all + count, 0)).toBeLessThanOrEqual(odd.length + 1);

  for (const { method, path, body } of indexes[0].restore)
    await call(OLD_NODE, method, path.replace(/_restore$/, '$&?wait_for_completion'), body);
  await expectLivingStream(OLD_NODE, index, { documents: records.length - refused.length });
  expect(await messageOf(build({ ...spec, jobId: 'stock' }))).toContain('dataStream (was true, now unset)');
});

test('a restore refuses what is in the way, renames a stream, and knows it again after a rollover', async () => {
  const name = streamName(NODE);
  const settings = { number_of_routing_shards: 6 };
  const { location } = await build(specFor(events(10), { settings, sidecar: OLD_NODE, dataStream: true }));
  await putTemplate(NODE, `${name}-plain`, {});
  await putTemplate(NODE, `${name}-other`, { data_stream: { timestamp_field: { name: 'at' } } });
  await putTemplate(NODE, `${name}-stream`, { data_stream: {} });
  await call(NODE, 'PUT', `/_data_stream/${name}-stream`);
  await call(NODE, 'PUT', `/${name}-index`, { aliases: { [`${name}-alias`]: {} } });
  for (const [choices, message] of [
    [{ as: `${name}-plain` }, 'is not for data streams'],
    [{ as: `${name}-other` }, 'has the timestamp field "at"'],
    ...['stream', 'index', 'alias'].map((kind) => [{ as: `${name}-${kind}` }, 'is never overwritten']),
    [{ as: `.${name}` }, 'must not start with a dot'],
    [{ as: name, alias: 'current' }, 'Leave --alias out'],
    [{ as: name, searchable: true }, 'Leave --searchable out'],
  ])
    expect(await messageOf(restore(location, { target: NODE, ...choices }))).toContain(message);
  expect(await exists(NODE, `.ds-${name}-plain-000001`)).toBe(false);
  expect((await send(NODE, 'GET', `/_index_template/shardwright-${name}*`)).status).toBe(404);

  const options = { target: NODE, as: name, replicas: 0 };
  const template = { name: `shardwright-${name}`, created: true };
  expect((await restore(location, options)).dataStream).toEqual({
    backingIndex: `.ds-${name}-000001`,
    template,
  });
  const { new_index: second } = await call(NODE, 'POST', `/${name}/_rollover`);
  await call(NODE, 'POST', `/${name}/_doc?refresh`, { '@timestamp': 0 });
  expect((await call(NODE, 'GET', `/${second}/_settings`))[second].settings.index).toMatchObject({
    number_of_shards: '2',
    number_of_replicas: '0',
  });
  expect(await restore(location, options)).toMatchObject({
    resumed: true,
    documents: 10,
    dataStream: { template: { created: false } },
  });
  expect(await verify(location, options)).toMatchObject({ ok: true, target: { sampled: 10 } });
});

test("a pattern gives a stream for each name, each by the target's template if one matches", async () => {
  const name = streamName(NODE);
  await putTemplate(NODE, `${name}-a`, {
    data_stream: { timestamp_field: { name: 'at' } },
    template: { mappings: { properties: { at: { type: 'date_nanos' } } } },
  });
  const records = [
    { team: 'a', at: '2024-01-01T00:00:00.123456789Z' },
    { team: 'b', '@timestamp': '2024-01-01' },
  ];
  const spec = specFor(records, { index: `${name}-{team}`, shards: 1, target: NODE, templates: true });
  const job = await build({ ...spec, dataStream: true });
  expect(job.indexes[0].mapping.properties.at).toEqual({ type: 'date_nanos' });
  const { indexes } = await restore(job.location, { target: NODE });
  expect(indexes.map(({ dataStream }) => dataStream.template.name)).toEqual([
    `${name}-a`,
    `shardwright-${name}-b`,
  ]);
  await expectLivingStream(NODE, `${name}-a`, { documents: 1, field: 'at' });
  expect(await count(NODE, `${name}-b`)).toBe(1);
});

test('what cannot be a stream is refused before building, and a dry run finds a missing timestamp', async () => {
  const index = streamName(NODE);
  await putTemplate(NODE, index, {});
  const spec = specFor([{ n: 1 }], { index, dataStream: true });
  for (const [fields, message] of [
    [{ index: '.events' }, 'must not start with a dot'],
    [{ index: 'e'.repeat(245) }, 'at most 244 bytes'],
    [{ routingField: 'n' }, 'Leave --routing-field or --data-stream out'],
    [{ mapping: { _routing: { required: true } } }, 'requires routing'],
    [{ mapping: { properties: { '@timestamp': { type: 'keyword' } } } }, 'must be a date'],
    [{ templates: true, target: NODE }, 'a plain index. Leave --data-stream out'],
  ])
    expect(await messageOf(build({ ...spec, ...fields }))).toContain(message);
  const { errors } = await build({ ...spec, dryRun: true });
  expect(errors[0].reason).toContain("timestamp field '@timestamp'");
});
