import fc from 'fast-check';
import { expect, test } from 'vitest';
import { documentsOf, readFile, readInput } from './read.ts';

test('CloudTrail and GeoJSON give a document for each item', async () => {
  expect(documentsOf(await readInput('cloudtrail.json.gz')).map(({ eventID }) => eventID)).toEqual([
    'e1',
    'e2',
    'e3',
  ]);
  expect(documentsOf(await readInput('places.geojson')).map(({ properties }) => properties.name)).toEqual([
    'A',
    'B',
  ]);
});

test.each([
  [
    'two CloudTrail files joined',
    '{"Records":[{"eventName":"a"}]}\n{"Records":[]}{"Records":[{"eventName":"a"}]}',
    { eventName: 'a' },
  ],
  ["Azure's logs", '{"records": [{"operationName":"a"},{"operationName":"a"}]}', { operationName: 'a' }],
  ['any other file of Records', '{"Records":[{"a":1},{"a":1}]}', { a: 1 }],
  [
    'GeoJSON with a box first',
    '{"bbox":[1,2],"type":"FeatureCollection","features":[{"a":1},{"a":1}]}',
    { a: 1 },
  ],
  ['an OData reply', '{"@odata.context":"x","value":[{"a":1},{"a":1}]}', { a: 1 }],
  [
    'GeoJSON with its type last',
    '{"features":[{"type":"Feature"},{"type":"Feature"}],"type":"FeatureCollection"}',
    { type: 'Feature' },
  ],
  [
    'a saved search',
    '{"took":1,"timed_out":false,"_shards":{},"hits":{"hits":[{"_id":"1","_source":{"a":1}},{"_id":"2","_source":{"a":1}}]}}',
    { a: 1 },
  ],
])('%s is unwrapped', async (_, content, document) => {
  expect(documentsOf(await readFile('data', content))).toEqual([document, document]);
});

test.each([
  ['{"Records":[{"title":"Blue"}]}\n{"Records":[{"title":"Red"}]}\n'],
  ['{"type":"FeatureCollection","features":[]}\n{"type":"FeatureCollection","features":[]}\n'],
  ['{"Records":[{"eventName":"a"}],"owner":"Bo"}\n'],
  ['{"name":"a","map":{"type":"FeatureCollection","features":[]}}\n'],
])('documents that only look like a wrapper stay whole (%#)', async (content) => {
  expect(await readFile('data', content)).toMatchObject({
    sources: content.trim().split('\n'),
    warnings: [],
  });
});

test('an unknown wrapper draws a warning, and the flag that it names gives the records', async () => {
  const content = '{"meta":{"items":[{"no":1}]},"data":{"items":[{"a":1},{"a":2}]},"next":null}';
  expect((await readFile('data', content)).warnings).toEqual([
    expect.stringMatching(/"data.items", pass --records-at/),
  ]);
  expect((await readFile('data', content, { recordsAt: 'data.items' })).sources).toEqual([
    '{"a":1}',
    '{"a":2}',
  ]);
});

test('a value without the array, or a wrapper that is cut short, fails the file', async () => {
  const content = '{"Records":[{"eventName":"a"}]}\n{"Digest":1}\n';
  await expect(readFile('data', content)).rejects.toThrow(
    /data record 2: .* no array at "Records".*--records-at \./,
  );
  expect((await readFile('data', content, { recordsAt: '.' })).sources).toEqual(content.trim().split('\n'));
  const whole = '{"a":{"b":[{"c":"]}"},{"c":2}],"d":[1]}}';
  for (let length = 1; length < whole.length; length++)
    await expect(readFile('data', whole.slice(0, length), { recordsAt: 'a.b' })).rejects.toThrow(
      'the file ends before',
    );
});

test('wrapped records are the same however the file is laid out, read and split', async () => {
  const tricky = fc.oneof(
    fc.constantFrom('"items":[', ']}', '\\', [{ items: [{ x: 1 }] }], { data: { items: [{}] } }),
    fc.jsonValue({ maxDepth: 2 }),
  );
  const records = fc.array(
    fc.dictionary(fc.constantFrom('data', 'items', 'é'), tricky, { noNullPrototype: true }),
    { maxLength: 5 },
  );
  const page = fc.tuple(tricky, records, tricky);
  const sizes = fc.record({
    splitBytes: fc.integer({ min: 1, max: 300 }),
    readBytes: fc.integer({ min: 1, max: 50 }),
  });
  const property = fc.asyncProperty(
    fc.array(page, { minLength: 1, maxLength: 3 }),
    fc.boolean(),
    fc.nat(2),
    sizes,
    async (pages, isArray, indent, options) => {
      const wrappers = pages.map(([before, items, after]) => ({
        items: before,
        data: { before, items, after },
        after,
      }));
      const content = isArray
        ? JSON.stringify(wrappers, null, indent)
        : wrappers.map((one) => JSON.stringify(one, null, indent)).join('\n');
      const { records: found } = await readFile('data', content, {
        recordsAt: 'data.items',
        format: 'json',
        ...options,
      });
      const expected = pages
        .flatMap(([, items]) => items)
        .map((item, place) => [place + 1, JSON.stringify(item)]);
      expect(found.map(({ line, source }) => [line, JSON.stringify(JSON.parse(source))])).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test("MongoDB's wrappers become their values, with every digit", async () => {
  expect((await readInput('mongoexport.json')).sources[0]).toBe(
    '{"_id":"65a1b2c3d4e5f60718293a4b","name":"Ada","at":"2024-03-05T10:00:00Z","n":9007199254740993}',
  );
  const values = [
    ['{"$date":{"$numberLong":"-86400000"}}', '"1969-12-31T00:00:00.000Z"'],
    ['{"$date":1709632800000}', '"2024-03-05T10:00:00.000Z"'],
    ['[{"$numberInt":"7"},{"$numberDouble":"2"},{"$numberDecimal":"0.10"}]', '[7,2.0,0.10]'],
    ['{"$binary":{"base64":"/wA=","subType":"00"}}', '"/wA="'],
    ['{"$binary":"Ej5FZ+ibEtOkVkJmFBdAAA==","$type":"04"}', '"123e4567-e89b-12d3-a456-426614174000"'],
    ['{"$timestamp":{"t":1,"i":2}}', '{"t":1,"i":2}'],
    ['{"$oid":"a","other":1}', '{"$oid":"a","other":1}'],
  ];
  const content = `[${values.map(([json]) => `{"_id":1,"v":${json}}`)}]`;
  expect((await readFile('data', content)).sources).toEqual(
    values.map(([, plain]) => `{"_id":1,"v":${plain}}`),
  );
  expect((await readFile('data', content, { extendedJson: false })).sources[0]).toContain('$numberLong');
});

test('NaN in MongoDB or Python is null on request, and text that spells it stays', async () => {
  const mongo = '{"_id":1,"v":{"$numberDouble":"NaN"}}\n';
  expect((await readFile('data', mongo)).sources[0]).toContain('--nan-as-null');
  const { sources } = await readFile('data', `${mongo}{"a":[NaN,-Infinity],"b":"NaN \\" Infinity"}\n`, {
    nanAsNull: true,
  });
  expect(sources).toEqual(['{"_id":1,"v":null}', '{"a":[null,null],"b":"NaN \\" Infinity"}']);
});

test('a line that only looks like a hit does not lose its other keys, wherever it is in the file', async () => {
  expect((await readInput('like-a-dump.jsonl')).sources[0]).toContain('"title" beside it would be lost');
  const { sources } = await readFile(
    'data',
    '{"_id":"1","_source":{},"sort":[1]}\n{"_id":"2","_source":{},"note":1}\n',
  );
  expect(sources).toEqual(['{}', expect.stringContaining('"note" beside it')]);
});
