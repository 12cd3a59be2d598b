import { build } from 'shardwright';
import { describe, expect, test } from 'vitest';
import { expectSameIndex } from '../support/differential.ts';
import { numbered, readJsonl } from '../support/files.ts';
import { buildAndRestore, expectUnpublished, failureOf, specFor } from '../support/jobs.ts';
import { call, loadLive, NODE, OLD_NODE } from '../support/opensearch.ts';
import { isBulk, proxy } from '../support/proxy.ts';
import { seeded } from '../support/random.ts';

const SEED = Number(process.env.SEED ?? 20261219);
const VALUES = [
  '1',
  '2.5',
  '"abc"',
  '"7"',
  '"2024-05-01"',
  '"2024/05/01"',
  'true',
  'null',
  '[]',
  '[1,2.5]',
  '[1,"x"]',
  '{}',
  '{"a":1}',
  '{"a":"x","b":[{"c":true}]}',
];
const KNOWN = {
  rank: { type: 'integer' },
  tag: { type: 'keyword' },
  at: { type: 'date' },
  place: { type: 'geo_point' },
  comments: { type: 'nested', properties: { by: { type: 'keyword' } } },
};
const TEMPLATES = [
  {
    exact: {
      match: 'f1*',
      match_mapping_type: 'string',
      mapping: { type: 'keyword', copy_to: 'all_{name}' },
    },
  },
  { inner: { match: 'f2', match_mapping_type: 'object', mapping: { type: 'nested' } } },
  { wide: { path_match: '*.a', match_mapping_type: 'long', mapping: { type: 'double' } } },
];

/** Each record gives a few of many fields a value of any type, so that shards on their own would disagree. */
function quarrelsome(seed, length) {
  const random = seeded(seed);
  return numbered(length, (n) => {
    const names = new Set(
      numbered(random.below(3), () => `f${random.below(4 + n / 8)}${random.chance(0.1) ? '.a' : ''}`),
    );
    const source = `{${[`"rank":${n}`, ...[...names].map((name) => `"${name}":${random.pick(VALUES)}`)]}}`;
    const id = `d${random.chance(0.1) ? random.below(n) : n}`;
    return { id, source, line: source.replace('{', `{"_id":"${id}",`) };
  });
}

describe(`the dynamic mapping, and what it rejects, are those of a live load in input order (SEED=${SEED})`, () => {
  test.each([
    ['on 3.5.0', NODE, {}, {}],
    ['on 2.19.6, with dynamic templates', OLD_NODE, { dynamic_templates: TEMPLATES }, {}],
    [
      'with dynamic templates and numeric detection',
      NODE,
      { dynamic_templates: TEMPLATES, numeric_detection: true },
      {},
    ],
    ['up to the limit on fields', NODE, {}, { 'mapping.total_fields.limit': 25 }],
    [
      'where only templates may add fields',
      NODE,
      {
        dynamic: 'false_allow_templates',
        dynamic_templates: [{ some: { match: 'f1*', mapping: { type: 'long' } } }],
      },
      {},
    ],
  ])('%s', async (name, node, rules, settings) => {
    const records = quarrelsome(SEED + name.length, 200);
    const mapping = { ...rules, properties: KNOWN };
    const spec = specFor(
      records.map(({ line }) => line),
      { sidecar: node, shards: 4, mapping, settings, splitBytes: 1500, maxRejected: 200 },
    );
    const live = `${spec.index}-live`;
    const items = await loadLive(
      node,
      live,
      { mappings: mapping, settings: { ...settings, number_of_shards: 4 } },
      records,
      { oneByOne: true },
    );
    const refused = items.flatMap(({ status }, place) => (status === 400 ? place + 1 : []));
    expect(refused.length).toBeGreaterThan(0);

    const { rejectedFiles } = await buildAndRestore(spec, node);
    expect(
      readJsonl(rejectedFiles.reasons)
        .map(({ line }) => line)
        .sort((a, b) => a - b),
    ).toEqual(refused);
    await expectSameIndex(node, spec.index, live, 4);
  });
});

// With three shards, these ids go to shards 0, 1 and 2.
const [zero, one, two] = ['5', '2', '1'];

test('the first value in the input types a field for all shards, each of which is built once', async () => {
  const sent = [];
  const sidecar = await proxy(NODE, (request) => {
    if (isBulk(request) && !request.url.includes('-replay')) sent.push(request.url);
  });
  const lines = [
    { _id: one, v: 'abc', o: { a: 1 } },
    { _id: zero, v: 1, o: {} },
    `{"_id":"${two}","w":true,"__proto__":{"constructor":5}}`,
  ];
  const spec = specFor(lines, { shards: 3 });
  const { indexes } = await buildAndRestore({ ...spec, sidecar });
  expect(indexes[0].shards.map(({ documents }) => documents)).toEqual([1, 1, 1]);
  expect(sent).toHaveLength(3);
  for (const term of [{ 'v.keyword': '1' }, { w: true }, { 'o.a': 1 }, { '__proto__.constructor': 5 }]) {
    expect((await call(NODE, 'POST', `/${spec.index}/_count`, { query: { term } })).count).toBe(1);
  }
});

test('text after a number in the same field fails the job, which names the field', async () => {
  const spec = specFor(
    [
      { _id: zero, v: 1 },
      { _id: one, v: 'abc' },
      { _id: two, w: true },
    ],
    { shards: 3 },
  );
  expect((await failureOf(build(spec))).message).toContain(
    'line 2: failed to parse field [v] of type [long]',
  );
  expectUnpublished(spec);
});

test.each([
  ['"text"', 'only after some of its values were ignored'],
  // To JavaScript this is a whole number too, so the record after it is not seen to be a first.
  ['1.0', 'in a way of its own'],
])('a field that a template takes only after %s fails the job, and is named', async (ignored, message) => {
  const templates = [{ t: { match_mapping_type: 'long', mapping: { type: 'long' } } }];
  const spec = specFor([`{"v":${ignored}}`, '{"v":1}'], {
    mapping: { dynamic: 'false_allow_templates', dynamic_templates: templates },
  });
  expect(await failureOf(build(spec))).toMatchObject({
    code: 'MAPPING_CONFLICT',
    message: expect.stringMatching(`"v".*${message}`),
  });
  expectUnpublished(spec);
});
