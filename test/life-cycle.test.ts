import { build, restore, startSidecar, verify } from 'shardwright';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { numbered } from './support/files.ts';
import { specFor } from './support/jobs.ts';
import { call, count, indexName, missingIds, NODES } from './support/opensearch.ts';

// Targets of its own: a repository clean-up and any other test's snapshot refuse each other across a whole node.
let targets = [];
beforeAll(async () => {
  const start = (opensearchVersion) =>
    startSidecar({ opensearchVersion, repoPaths: [inject('root')], heapMb: 512 });
  targets = await Promise.all(Object.keys(NODES).map(start));
});
afterAll(() => Promise.all(targets.map((node) => node.stop())));

test.each([
  ['3.5.0', '3.5.0'],
  ['2.19.6', '2.19.6'],
  ['2.19.6', '3.5.0'],
])('built by %s, the index and its snapshot are first-class on %s', async (builder, version) => {
  const target = targets.find((node) => node.version === version).url;
  const index = indexName(target);
  const records = numbered(600, (n) => ({ _id: `é😀${n}`, n }));
  const ids = records.map(({ _id }) => _id);
  const job = await build(
    specFor(records, { index, shards: 3, sidecar: NODES[builder], settings: { number_of_replicas: 0 } }),
  );
  await restore(job.location, { target });

  // Updates
  await call(target, 'POST', `/${index}/_update/${encodeURIComponent(ids[7])}`, { doc: { n: -1 } });
  await call(target, 'PUT', `/${index}/_doc/new`, { n: -1 });
  await call(target, 'POST', `/${index}/_refresh`);
  expect((await call(target, 'POST', `/${index}/_count`, { query: { term: { n: -1 } } })).count).toBe(2);
  expect(await count(target, index)).toBe(601);

  // A split
  await call(target, 'PUT', `/${index}/_settings`, { 'index.blocks.write': true });
  await call(target, 'POST', `/${index}/_split/${index}-split`, {
    settings: { 'index.number_of_shards': 6 },
  });
  await call(
    target,
    'GET',
    `/_cluster/health/${index}-split?wait_for_no_initializing_shards&wait_for_active_shards=6&timeout=120s`,
  );
  expect(await missingIds(target, `${index}-split`, ids)).toEqual([]);
  expect(await count(target, `${index}-split`)).toBe(601);

  // A clone, its deletion and a clean-up must leave our blobs alone
  const repository = `/_snapshot/${index}-writable`;
  const settings = { location: job.indexes[0].repository, shard_path_type: 'FIXED' };
  await call(target, 'PUT', repository, { type: 'fs', settings });
  const [status] = (await call(target, 'GET', `${repository}/snap/_status`)).snapshots;
  expect(status).toMatchObject({ state: 'SUCCESS', shards_stats: { done: 3, failed: 0 } });
  expect(Object.keys(status.indices)).toEqual([index]);
  await call(target, 'PUT', `${repository}/snap/_clone/copy`, { indices: index });
  const rename = { rename_pattern: '.+', rename_replacement: `${index}-clone` };
  await call(target, 'POST', `${repository}/copy/_restore?wait_for_completion=true`, rename);
  expect(await missingIds(target, `${index}-clone`, ids)).toEqual([]);
  await call(target, 'DELETE', `${repository}/copy`);
  await call(target, 'POST', `${repository}/_cleanup`);
  await call(target, 'DELETE', repository);
  expect((await verify(job.location)).problems).toEqual([]);

  // A searchable mount
  const as = `${index}-mounted`;
  expect(await restore(job.location, { target, as, searchable: true })).toMatchObject({ documents: 600 });
  expect((await call(target, 'GET', `/${as}/_settings`))[as].settings.index.store.type).toBe(
    'remote_snapshot',
  );
  expect(await missingIds(target, as, ids)).toEqual([]);
});
