import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { build, compare, exportCluster, load } from 'shardwright';
import { expect, test } from 'vitest';
import { filesBelow, jsonl, numbered, tempDir } from '../support/files.ts';
import { buildAndRestore, expectUnpublished, failureOf, jobDir } from '../support/jobs.ts';
import {
  call,
  count,
  indexName,
  NODE,
  NODES,
  OLD_NODE,
  rawSource,
  sourcesOf,
} from '../support/opensearch.ts';
import { proxy } from '../support/proxy.ts';
import { seeded } from '../support/random.ts';
import { isPage, ordersOn } from '../support/source.ts';

const SEED = Number(process.env.SEED ?? 1);
const BUSY = { status: 503, json: { error: 'busy' } };

async function resize(node, how, from, shards) {
  const to = `${from}-${how}`;
  await call(node, 'PUT', `/${from}/_settings`, { 'index.blocks.write': true });
  const settings = {
    'index.number_of_shards': shards,
    'index.number_of_replicas': 0,
    'index.blocks.write': null,
  };
  await call(node, 'POST', `/${from}/_${how}/${to}`, { settings });
  await call(node, 'GET', `/_cluster/health/${to}?wait_for_status=green&timeout=120s`);
  await call(node, 'PUT', `/${from},${to}/_settings`, { 'index.blocks.write': false });
  return to;
}

async function exportedIds(input, fields) {
  const output = `${tempDir()}/export`;
  await exportCluster({ input, output, ...fields });
  const text = filesBelow(output).flatMap((name) =>
    name.endsWith('.gz') ? gunzipSync(fs.readFileSync(`${output}/${name}`)).toString() : [],
  );
  return text
    .join('')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line)._id)
    .sort();
}

/** Changes the JSON of the replies to the requests that `isChosen` picks. */
const editing = (node, isChosen, edit) =>
  proxy(node, async (request, forward) => {
    if (!isChosen(request)) return undefined;
    const reply = await forward();
    edit(reply.json, request);
    return reply;
  });

test.each(Object.entries(NODES))(
  `on %s, shrunk, split and updated indexes give exactly their ids, at any page size and through failures (SEED=${SEED})`,
  async (_, node) => {
    const random = seeded(SEED);
    const { name } = await ordersOn(node, { length: 120, shards: 4 });
    const shrunk = await resize(node, 'shrink', name, 1);
    const split = await resize(node, 'split', shrunk, 2);
    let failures = 0;
    for (const index of [shrunk, split]) {
      const ids = new Set(numbered(120, (n) => `o${n}`));
      for (let round = 0; round < 5; round++) {
        const usesScroll = round % 2 === 1;
        const pageSize = [1, 2, 3, 7, 97][(round + SEED) % 5];
        const url = await proxy(node, async (request, forward) => {
          if (usesScroll && /point_in_time|_pit/.test(request.url))
            return { status: 403, json: { error: 'no' } };
          if (!isPage(request) || !random.chance(Math.min(0.4, pageSize / 40))) return undefined;
          failures++;
          // The page may also be lost after the cursor has moved.
          return random.chance(0.5) ? BUSY : forward().then(() => 'drop');
        });
        const fields = { pageSize, splitBytes: random.pick([3000, 1e9]) };
        expect(await exportedIds(`${url}/${index}`, fields), JSON.stringify(fields)).toEqual([...ids].sort());

        const writes = numbered(10, () => [`o${random.below(140)}`, random.chance(0.3)]);
        for (const [id, isDelete] of writes) ids[isDelete ? 'delete' : 'add'](id);
        const lines = writes.flatMap(([_id, isDelete]) =>
          isDelete ? [{ delete: { _id } }] : [{ index: { _id } }, { n: round }],
        );
        expect((await call(node, 'POST', `/${index}/_bulk`, jsonl(lines))).errors).toBe(false);
      }
    }
    expect(failures).toBeGreaterThan(10);
  },
);

test('a shard that the list of shards leaves out is read all the same, and one that is away is waited for', async () => {
  const { name } = await ordersOn(NODE, { length: 90 });
  let absences = 2;
  const url = await editing(
    NODE,
    ({ url }) => /_search_shards|_stats/.test(url),
    (reply) => {
      if (reply.shards) reply.shards[1] = [];
      else if (absences-- > 0) delete reply.indices[name].shards[1];
    },
  );
  expect(await exportedIds(`${url}/${name}`)).toHaveLength(90);
});

test('a shard that stays away fails the job by its number', async () => {
  const { name, spec } = await ordersOn(NODE, { length: 9 });
  const url = await editing(
    NODE,
    ({ url }) => url.includes('_stats'),
    (reply) => delete reply.indices[name].shards[1],
  );
  expect((await failureOf(build({ ...spec, input: `${url}/${name}` }))).message).toContain(
    `no working primary for shard 1 of ${name}`,
  );
});

test("an alias's routing picks the shards, as in a search", async () => {
  const { name } = await ordersOn(NODE, { length: 90 });
  await call(NODE, 'POST', `/${name}/_refresh`);
  await call(NODE, 'PUT', `/${name}/_alias/${name}-one`, { search_routing: 'x' });
  const expected = await count(NODE, `${name}-one`);
  expect([(await exportedIds(`${NODE}/${name}-one`)).length, expected < 90]).toEqual([expected, true]);
});

test('a count that does not come from the paging fails a plan or a slice that is short', async () => {
  const { name, spec } = await ordersOn(NODE, { length: 90 });
  const fewerShards = await editing(
    NODE,
    ({ url }) => url.includes('flat_settings'),
    (reply) => Object.assign(reply[name].settings, { 'index.number_of_shards': '2' }),
  );
  expect((await failureOf(build({ ...spec, input: `${fewerShards}/${name}` }))).message).toMatch(
    /counts 90 documents in \w+, and its shards gave/,
  );
  expectUnpublished(spec);

  // The page agrees with its own total.
  const shortPages = await editing(NODE, isPage, ({ hits }) => hits.hits.pop() && hits.total.value--);
  const { message } = await failureOf(exportedIds(`${shortPages}/${name}`));
  expect(
    /counts (\d+) documents and gave (\d+)/
      .exec(message)
      .slice(1)
      .reduce((counted, given) => counted - given),
  ).toBe(1);
});

test('compare does not pass when the same fault loses documents on both sides', async () => {
  const { name, spec } = await ordersOn(NODE, { length: 30, shards: 1 });
  const url = await editing(NODE, isPage, ({ hits }) => {
    for (const hit of hits.hits) if (hit._id === 'o1') hit._id = 'o0';
  });
  const faulty = { ...spec, input: `${url}/${name}`, target: NODE };
  expect((await buildAndRestore(faulty)).records.indexed).toBe(29);
  expect(await compare(faulty)).toMatchObject({
    ok: false,
    missing: { count: 0 },
    warnings: expect.arrayContaining([
      expect.stringContaining('The source counts 30 documents, and only 29 were compared'),
    ]),
  });
});

test('a document keeps its own id, routing and source, whatever keys its source holds', async () => {
  const { name, spec } = await ordersOn(NODE, { length: 1, mappings: { enabled: false, properties: {} } });
  const source = '{"_id":"order-7","_routing":{"x":1},"_index":"other"}';
  for (const id of ['a', 'b', 'order-7']) await call(NODE, 'PUT', `/${name}/_doc/${id}`, source);
  await call(NODE, 'DELETE', `/${name}/_doc/o0`);
  const exported = (await exportCluster({ input: spec.input, output: `${tempDir()}/export` })).location;
  const ways = [{}, { input: exported }, { transform: { code: 'export default (document) => document' } }];
  for (const [place, way] of ways.entries()) {
    const job = { ...spec, ...way, jobId: `job${place}`, index: `${spec.index}-${place}`, target: NODE };
    await buildAndRestore(job);
    expect(await sourcesOf(job.index)).toEqual({ a: source, b: source, 'order-7': source });
    expect(await compare(job)).toMatchObject({ ok: true, compared: 3 });
  }
});

test('sources that OpenSearch took, though they are not JSON, keep their values', async () => {
  const { name, spec } = await ordersOn(OLD_NODE, { length: 1, shards: 1 });
  const quoted = (hex) => Buffer.concat([Buffer.from('{"s":"'), Buffer.from(hex, 'hex'), Buffer.from('"}')]);
  const odd = {
    block: ['{"i":1 /* 3" pipe }, */}', { i: 1 }],
    line: ['{"i":2, // "x\n"s":"/* text */"} // the end', { i: 2, s: '/* text */' }],
    mark: ['\ufeff{"i":3}', { i: 3 }],
    cesu: [quoted('eda0bdedb880c3a9c080'), { s: '😀é\0' }],
    wide: [Buffer.from('{"s":"é}"}', 'utf16le'), { s: 'é}' }],
  };
  for (const [id, [body]] of Object.entries(odd)) {
    const reply = await fetch(`${OLD_NODE}/${name}/_doc/${id}`, {
      method: 'PUT',
      headers: { 'content-type': 'application/json' },
      body,
    });
    expect(reply.status, id).toBe(201);
  }
  await buildAndRestore(spec);
  for (const [id, [, value]] of Object.entries(odd))
    expect(JSON.parse(await rawSource(NODE, spec.index, id))).toEqual(value);
  expect(await rawSource(NODE, spec.index, 'o0')).toContain('"price":1.50');
  expect(await compare({ ...spec, target: NODE })).toMatchObject({ ok: true, compared: 6 });
});

test('a bad document of a cluster is named by its id', async () => {
  const { name, spec } = await ordersOn(NODE, { length: 1, shards: 1 });
  const refused = await failureOf(build({ ...spec, mapping: { properties: { tenant: { type: 'long' } } } }));
  const unshaped = await failureOf(build({ ...spec, jobId: 'other', idField: 'none' }));
  for (const { message } of [refused, unshaped])
    expect(message).toContain(`/${name} shard 0, document "o0": `);
});

test('documents that overwrite others are counted and named by the build and by compare, and the advice keeps them', async () => {
  const [one, other] = [await ordersOn(NODE, { length: 20 }), await ordersOn(NODE, { length: 5 })];
  const spec = { ...one.spec, input: `${one.spec.input},${other.name}`, target: NODE };
  const overwritten = (amount) =>
    expect.arrayContaining([
      expect.stringMatching(
        new RegExp(`^${amount} documents of the source are overwritten.* such as "o\\d"`),
      ),
    ]);
  const { warnings } = await buildAndRestore(spec);
  expect(warnings).toEqual(overwritten(5));
  expect((await compare(spec)).warnings).toEqual(overwritten(5));
  const steps = JSON.parse(/--steps '(.+?)'/.exec(warnings.join())[1]);
  expect((await build({ ...spec, jobId: 'apart', steps })).records).toMatchObject({
    indexed: 25,
    superseded: 0,
  });

  const routed = await ordersOn(NODE, { length: 1, shards: 8 });
  await routed.write([
    { delete: { _id: 'o0' } },
    ...[...'abcdefgh'].flatMap((routing) => [{ index: { _id: 'o1', routing } }, { n: 1 }]),
  ]);
  await call(NODE, 'POST', `/${routed.name}/_refresh`);
  const lost = (await count(NODE, routed.name)) - 1;
  const joined = { ...routed.spec, shards: 1, target: NODE };
  expect((await buildAndRestore(joined)).warnings).toEqual(overwritten(lost));
  expect(await compare(joined)).toMatchObject({ ok: false, warnings: overwritten(lost) });
});

test('a document that is written again during the job is not taken for another', async () => {
  const { name, write, spec } = await ordersOn(NODE, { length: 5, shards: 1 });
  const url = await proxy(NODE, async (request, forward) => {
    if (!isPage(request) || !request.body.includes('"lte"')) return undefined;
    return forward().finally(() => write([{ index: { _id: 'o1' } }, { n: 1, tenant: 't1' }]));
  });
  const built = await build({ ...spec, input: `${url}/${name}`, routingField: 'tenant', shards: 1 });
  expect(built).toMatchObject({ records: { indexed: 5, superseded: 1 }, warnings: [] });
});

test('an index that was restored in place is not caught up with', async () => {
  const { name, write, spec } = await ordersOn(NODE, { length: 5, shards: 1 });
  const repository = `/_snapshot/${indexName()}`;
  await call(NODE, 'PUT', repository, { type: 'fs', settings: { location: tempDir() } });
  await call(NODE, 'PUT', `${repository}/old?wait_for_completion=true`, {
    indices: name,
    include_global_state: false,
  });
  const writeNew = (length, prefix) =>
    write(numbered(length, (n) => [{ index: { _id: `${prefix}${n}` } }, { n }]).flat());
  await writeNew(6, 'lost');
  await buildAndRestore(spec);
  await call(NODE, 'POST', `/${name}/_close`);
  await call(NODE, 'POST', `${repository}/old/_restore?wait_for_completion=true`);
  await call(NODE, 'DELETE', repository);
  // First fewer writes than were lost, and then more.
  for (const prefix of ['a', 'b']) {
    await writeNew(4, prefix);
    expect(await failureOf(load({ ...spec, target: NODE, since: jobDir(spec) }))).toMatchObject({
      code: 'INPUT_CHANGED',
      message: expect.stringContaining('was restored or lost writes'),
    });
  }
});
