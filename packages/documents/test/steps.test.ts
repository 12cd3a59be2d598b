import { expect, test } from 'vitest';
import { shape } from './shape.ts';

const LINE =
  '{"id":9007199254740993,"2":1.0,"user":{"name":"\\u00e9","pw":"x"},"tags":[{"k":1,"pw":2}],"a.b":1e3,"__proto__":0}';

test.each([
  [
    [{ include: ['user.name', 'a', 'tags.k', '2'] }],
    '{"2":1.0,"user":{"name":"\\u00e9"},"tags":[{"k":1}],"a.b":1e3}',
  ],
  [[{ exclude: ['*.pw', 'id', 'a.*', '__proto__'] }], '{"2":1.0,"user":{"name":"\\u00e9"},"tags":[{"k":1}]}'],
  [
    [{ rename: { id: 'key.long', 'a.b': 'c', gone: 'x' } }, { include: ['key', 'c'] }],
    '{"key":{"long":9007199254740993},"c":1e3}',
  ],
  [[{ include: ['2', 'id'] }, { rename: { 2: 'id', id: '2' } }], '{"id":1.0,"2":9007199254740993}'],
  [
    [{ include: ['user'] }, { set: { 'user.pw': null, n: [2n ** 63n - 1n] } }],
    '{"user":{"name":"\\u00e9","pw":null},"n":[9223372036854775807]}',
  ],
])('steps change what they name, and every other value keeps its text (%#)', async (steps, source) => {
  expect(await shape(LINE, { steps })).toMatchObject([{ source }]);
});

test.each([
  [{ field: 'id', equals: 9007199254740993n }, true],
  [{ field: 'id', equals: 9007199254740992 }, false],
  [{ field: 'id', equals: '9007199254740993' }, false],
  [{ field: 'user.name', in: ['a', 'é'] }, true],
  [{ field: 'a.b', gte: 1000, lt: 1001 }, true],
  [{ field: 'a.b', gt: 1000 }, false],
  [{ field: 'gone', lt: 1 }, false],
  [{ field: 'gone', equals: null }, true],
  [{ field: 'user', exists: true }, true],
  [{ field: 'user', exists: true, not: true }, false],
  [{ field: 'user', equals: 0 }, false],
])('a filter keeps or drops the record (%#)', async (filter, kept) => {
  expect(await shape(LINE, { steps: [{ filter }] })).toHaveLength(Number(kept));
});

test('id, routing and index come from fields, even those that a step then removes', async () => {
  const steps = [{ id: '{org}/{n}' }, { routing: '{org}' }, { include: ['n'] }];
  const line = '{"_id":"old","org":"Acme","n":1.50,"at":"2021-01-01T00:30:00+01:00"}';
  expect(await shape(line, { steps, index: 'logs-{org}-{at|yyyy.MM.dd}-{at|xxxx.ww}-{{x}}' })).toMatchObject([
    { id: 'Acme/1.50', routing: 'Acme', index: 'logs-acme-2020.12.31-2020.53-{x}', source: '{"n":1.50}' },
  ]);
  expect(await shape('{"sku":7,"a":1}', { idField: 'sku', steps: [{ exclude: ['sku'] }] })).toMatchObject([
    { id: '7', source: '{"a":1}' },
  ]);
});

test("a pattern alone leaves the line as it is, and a folder's field yields to the record's own", async () => {
  expect(await shape('{ "at": 1700000000000 }', { index: 'x{at|yy}' })).toMatchObject([
    { index: 'x23', source: '{ "at": 1700000000000 }' },
  ]);
  const fields = [
    ['a', '2'],
    ['b', '"x"'],
  ];
  expect(await shape('{"a":1}', {}, { fields })).toMatchObject([{ source: '{"a":1,"b":"x"}' }]);
});

test.each([
  [{ index: 'x-{gone}' }, 'the index name needs the field "gone"'],
  [{ index: 'x-{user.name|yyyy}' }, 'neither an ISO 8601 date'],
  [{ index: 'x-{user}' }, 'must be a string or a number'],
  [{ steps: [{ rename: { id: 'user.pw' } }] }, 'would overwrite "user.pw"'],
  [{ steps: [{ set: { 'id.x': 1 } }] }, '"id" is not an object'],
])('%j rejects the record', async (rules, reason) => {
  expect((await shape(LINE, rules))[0].reason).toContain(reason);
});

test('a delete is refused where its document may have gone elsewhere', async () => {
  const envelope = { action: 'delete', id: '1', index: 'old' };
  expect(await shape('{}', { index: '{_index}-2', steps: [{ set: { a: 1 } }] }, { envelope })).toMatchObject([
    { id: '1', index: 'old-2' },
  ]);
  expect((await shape('{}', { routingField: 'r' }, { envelope }))[0].reason).toContain(
    'the delete cannot find its document',
  );
});
