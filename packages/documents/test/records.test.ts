import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shape } from './shape.ts';

const read = async (line, rules) => (await shape(line, rules))[0];

function isObjectText(text) {
  try {
    return JSON.parse(text)?.constructor !== Array && text.trimStart().startsWith('{');
  } catch {
    return false;
  }
}

test('accepts exactly the objects that JSON.parse accepts, and passes them on unchanged', async () => {
  const noise = fc.constantFrom('', ...'{}[]",:\\-+.eE0u \t\u0001é', 'null', '\\u12', '1e');
  const object = fc.dictionary(fc.string({ unit: 'binary', maxLength: 3 }), fc.jsonValue({ maxDepth: 3 }));
  const property = fc.asyncProperty(object, fc.nat(), fc.nat(2), noise, async (value, place, cut, added) => {
    const characters = [...JSON.stringify(value)];
    characters.splice(place % characters.length, cut, added);
    const line = characters.join('');
    fc.pre(line.trim() !== '');
    expect((await read(line)).source).toBe(isObjectText(line) ? line : undefined);
  });
  await fc.assert(property, { seed: 2, numRuns: 5000 });
});

test('takes _id and _routing out wherever they stand, and leaves valid JSON', async () => {
  const members = fc.shuffledSubarray(['"_id":"i,}"', '"_routing" : 7', '"a":{"_id":1}', '"b":[","]']);
  const property = fc.asyncProperty(members, fc.constantFrom('', ' ', '\t '), async (chosen, space) => {
    const line = `{${space}${chosen.join(`${space},${space}`)}${space}}`;
    const { _id, _routing, ...rest } = JSON.parse(line);
    const { id, routing, source } = await read(line);
    expect([id, routing, JSON.parse(source)]).toEqual([_id, _routing?.toString(), rest]);
  });
  await fc.assert(property, { seed: 3, numRuns: 500 });
});

test.each([
  ['{"a":{"b":{"c":"x"}}}', 'x'],
  ['{"a.b":{"c":1.50}}', '1.50'],
  ['{"a":{"\\u0062.c":"\\u00e9"}}', 'é'],
  ['{"a":{"b":{"cd":1,"":2},"bc":3},"c":4,"a.b.c":"+00123456789012345678901"}', '+00123456789012345678901'],
])('finds a.b.c in %s', async (line, id) => {
  expect(await read(line, { idField: 'a.b.c' })).toMatchObject({ id, source: line });
});

test.each([
  ['{"other":1}', 'is missing'],
  ['{"id":null}', 'is missing'],
  ['{"id":true}', 'must be a string or a number'],
  ['{"id":["a"]}', 'must be a string or a number'],
  ['{"id":1,"id":2}', 'occurs 2 times'],
  ['{"id":"\\ud83d"}', 'surrogate'],
  ['{"id":1} {"id":2}', 'column 10'],
  ['{"id":1,', 'the line ends'],
  [`{"id":1,"a":[${'{},'.repeat(2_000_000)}1]}`, 'the limit is 2000000'],
  [`{"id":${'['.repeat(100_000)}`, 'levels deep'],
])('rejects a record, and says why (%#)', async (line, reason) => {
  expect((await read(line, { idField: 'id' })).reason).toContain(reason);
});

test('records share a shape only if they give values to the same fields', async () => {
  const shapeOf = async (line) => (await read(line)).shape;
  expect(await shapeOf('{"a":1,"b":["x","y"]}')).toBe(await shapeOf('{"a":"z", "b":[null,2]}'));
  const distinct = [
    '{"a":1}',
    '{"a":null}',
    '{"a":[]}',
    '{"a":[1]}',
    '{"a":{}}',
    '{"a":{"b":1}}',
    '{"a":{},"b":1}',
    '{"b":1}',
  ];
  expect(new Set(await Promise.all(distinct.map(shapeOf))).size).toBe(distinct.length);
});
