import { build, compare, load, restore } from 'shardwright';
import { expect, test } from 'vitest';
import { buildAndRestore, failureOf } from '../support/jobs.ts';
import { call, indexName, NODE } from '../support/opensearch.ts';
import {
  actionOn,
  deleted,
  documentsOn,
  expectSameDocuments,
  indexed,
  repositoryOn,
  snapshotted,
  sourceOf,
  specOf,
} from '../support/snapshots.ts';

test.each([
  ['as it is', {}],
  [
    'under new routing and a filter',
    { routingField: 'note', steps: [{ filter: { field: 'note', equals: 'gone', not: true } }] },
  ],
])('a load between two snapshots sends what differs and no more, %s', async (_, shaping) => {
  const { name, write, location, take } = await snapshotted({
    settings: { number_of_shards: 2 },
    length: 400,
  });
  const spec = specOf(location, shaping);
  await buildAndRestore(spec);
  const catchUp = async (sinceSnapshot, snapshot) => {
    await take(snapshot, name);
    const { results } = await load({ ...spec, target: NODE, sinceSnapshot, splitBytes: 10_000 });
    expect(await compare({ ...spec, input: `${NODE}/${name}`, target: NODE })).toMatchObject({ ok: true });
    return results;
  };
  const isShaped = shaping.routingField !== undefined;

  // The first segments stay, and only gain deletes.
  await write([...indexed([400, 401, 402]), ...indexed([1, 2], 1), ...indexed([3]), ...deleted([4, 5, 7])]);
  expect(await catchUp('first', 'second')).toEqual(
    isShaped ? { created: 5, deleted: 5 } : { created: 3, updated: 2, deleted: 3 },
  );

  // Every document moves to a new segment, and one to another routing value.
  await write([
    actionOn('delete', 10),
    actionOn('index', 10, 'other'),
    sourceOf(10),
    actionOn('index', 11),
    '{"note":"gone"}',
    ...deleted([12]),
  ]);
  await call(NODE, 'POST', `/${name}/_refresh`);
  await call(NODE, 'POST', `/${name}/_forcemerge?max_num_segments=1`);
  expect(await catchUp('second', 'third')).toEqual(
    isShaped ? { deleted: 2 } : { created: 1, updated: 1, deleted: 2 },
  );
  expect(await catchUp('third', 'fourth')).toEqual({});

  const swapped = load({ ...spec, target: NODE, sinceSnapshot: 'third', snapshot: 'first' });
  expect((await failureOf(swapped)).message).toContain('third is newer than first');
});

test('a data stream is read with all its generations, and can be built as one', async () => {
  const [name, index] = [`${indexName()}-logs`, `${indexName()}-logs`];
  await call(NODE, 'PUT', `/_index_template/${name}`, { index_patterns: [name], data_stream: {} });
  const add = (stream, fields) =>
    call(NODE, 'POST', `/${stream}/_doc?refresh`, { '@timestamp': '2024-01-01', ...fields });
  await add(name, { early: 1 });
  await call(NODE, 'POST', `/${name}/_rollover`);
  await add(name, { late: 'a' });
  const { location, take } = await repositoryOn(NODE);
  await take('first', name);
  const spec = specOf(location, { index, dataStream: true });
  await restore((await build(spec)).location, { target: NODE });
  expectSameDocuments(await documentsOn(NODE, index), await documentsOn(NODE, name));

  // A generation that has left the stream takes its documents with it.
  const plain = specOf(location);
  await buildAndRestore(plain);
  await add(name, { late: 'b' });
  await call(NODE, 'DELETE', `/.ds-${name}-000001`);
  await take('second', name);
  expect((await load({ ...plain, target: NODE, sinceSnapshot: 'first' })).results).toEqual({
    created: 1,
    deleted: 1,
  });
  expect((await call(NODE, 'POST', `/${index}/_rollover`)).rolled_over).toBe(true);
  const intoStream = load({
    ...spec,
    target: NODE,
    sinceSnapshot: 'first',
    action: 'create',
    maxRejected: 1,
  });
  expect((await intoStream).records).toMatchObject({ indexed: 1, rejected: 1 });
  await call(NODE, 'DELETE', `/_data_stream/${name},${index}`);
  for (const template of [name, `shardwright-${index}`])
    await call(NODE, 'DELETE', `/_index_template/${template}`);
});
