import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shape } from './shape.ts';

const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(
      '1',
      '1.0',
      '1.50',
      '1e3',
      '-0',
      '1E400',
      '9007199254740993',
      '0.12345678901234567890',
      '"\\u00e9\\/"',
      '"\\\\"',
      '"\\ud83d"',
      '"]}"',
      'null',
      'true',
    ),
    fc.array(tie('tree'), { maxLength: 3 }).map((items) => `[${items}]`),
    tie('object'),
  ),
  object: fc
    .uniqueArray(
      fc.tuple(fc.constantFrom('b', '2', '1', '__proto__', 'constructor', 'toJSON', ''), tie('tree')),
      { selector: ([key]) => key },
    )
    .map((members) => `{${members.map(([key, value]) => `"${key}":${value}`)}}`),
}));

test.each([
  ['returns it', (doc) => doc],
  ['spreads it', (doc) => ({ ...doc })],
  ['clones it', (doc) => structuredClone(doc)],
])('every value keeps its text when a transform %s', async (_, transform) => {
  const property = fc.asyncProperty(tree, async (value) => {
    const line = `{"v":${value}}`;
    expect(await shape(line, { transform })).toMatchObject([{ source: line }]);
  });
  await fc.assert(property, { seed: 21, numRuns: 400 });
});

test('a value keeps its text when it moves, and lends it to no new field', async () => {
  const transform = ({ price, exact, ...rest }) => ({
    ...rest,
    cost: price,
    deep: { again: exact, count: 1 },
    big: rest.big + 1n,
  });
  expect(
    await shape('{"price":1.0,"exact":0.12345678901234567890,"big":9007199254740993}', { transform }),
  ).toMatchObject([
    { source: '{"big":9007199254740994,"cost":1.0,"deep":{"again":0.12345678901234567890,"count":1}}' },
  ]);
});

test('it may drop, multiply and place documents, by their own keys or by the metadata', async () => {
  const envelope = { id: 'old', routing: 'r', index: 'source' };
  const run = (transform) => shape('{"n":1}', { transform }, { envelope });
  expect(await run(() => null)).toEqual([]);
  expect(await run((_, meta) => ({ ...meta }))).toMatchObject([
    {
      id: 'old',
      routing: 'r',
      source: '{"id":"old","routing":"r","index":"i","sourceIndex":"source","file":"file"}',
    },
  ]);
  const both = async (doc, meta) => {
    Object.assign(meta, { id: 9007199254740993n, routing: undefined });
    return [
      doc,
      null,
      { _id: 'b', _routing: 's', _index: 'other', at: new Date(0), v: Float32Array.of(0.5) },
    ];
  };
  expect(await run(both)).toMatchObject([
    { index: 'i', id: '9007199254740993', routing: undefined, source: '{"n":1}' },
    { index: 'other', id: 'b', routing: 's', source: '{"at":"1970-01-01T00:00:00.000Z","v":[0.5]}' },
  ]);
});

test('it can mend an id that would be refused, and make the field that the id comes from', async () => {
  expect(await shape('{"_id":{"$oid":"a1"}}', { transform: (doc) => ({ _id: doc._id.$oid }) })).toMatchObject(
    [{ id: 'a1', source: '{}' }],
  );
  expect(await shape('{}', { idField: 'sku', transform: () => ({ sku: 5 }) })).toMatchObject([{ id: '5' }]);
});

test.each([
  [() => {}, 'returned nothing'],
  [() => 'text', 'must return an object'],
  [(doc) => doc.gone.field, "threw: Cannot read properties of undefined (reading 'field')"],
  [() => ({ n: 0 / 0 }), 'put NaN in "n"'],
  [() => ({ n: new Set() }), 'put a Set in "n"'],
  [(doc) => Object.assign(doc, { doc }), 'holds itself'],
  [(doc) => [doc, doc], 'several documents with the id "a"'],
  [() => ({ _id: '' }), 'the id is empty'],
  [() => ({ text: 'x'.repeat(65 * 2 ** 20) }), 'limit of 64 MiB'],
])('what it gets wrong rejects the record (%#)', async (transform, reason) => {
  expect((await shape('{"_id":"a"}', { transform }))[0].reason).toContain(reason);
});
