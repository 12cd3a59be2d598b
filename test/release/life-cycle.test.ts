import { build, restore, startSidecar, verify } from 'shardwright';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { numbered } from '../support/files.ts';
import { specFor } from '../support/jobs.ts';
import { call, count, indexName, missingIds, NODES } from '../support/opensearch.ts';

// Targets of its own: a repository clean-up and any other test's snapshot refuse each other across a whole node.
let nodes = [];

/** Two nodes, and neither has our plugin. */
async function startPair(opensearchVersion) {
  const start = (name, more) =>
    startSidecar({
      opensearchVersion,
      repoPaths: [inject('root')],
      heapMb: 512,
      writer: 'stock',
      settings: {
        'node.name': name,
        'discovery.type': 'zen',
        'cluster.initial_cluster_manager_nodes': ['a'],
        ...more,
      },
    });
  const first = await start('a', { 'discovery.seed_hosts': [] });
  const [{ transport_address }] = Object.values((await call(first.url, 'GET', '/_nodes')).nodes);
  return [first, await start('b', { 'discovery.seed_hosts': [transport_address] })];
}

beforeAll(async () => {
  nodes = (await Promise.all(Object.keys(NODES).map(startPair))).flat();
});
afterAll(() => Promise.all(nodes.map((node) => node.stop())));

test.each([
  ['3.5.0', 'columns', 'from parts', '3.5.0'],
  ['2.19.6', 'columns', 'from parts', '2.19.6'],
  ['2.19.6', 'direct', 'from parts', '3.5.0'],
  ['3.5.0', 'columns', 'whole', '3.5.0'],
  ['2.19.6', 'columns', 'whole', '3.5.0'],
  ['2.19.6', 'stock', 'whole', '2.19.6'],
])(
  'built by %s with the %s writer, %s, the index and its snapshot are first-class on %s',
  async (builder, writer, shape, version) => {
    const target = nodes.find((node) => node.version === version).url;
    const index = indexName(target);
    const records = numbered(600, (n) => ({ _id: `é😀${n}`, n, lines: [{ n }, { n }] }));
    const ids = records.map(({ _id }) => _id);
    // A write that Lucene refuses leaves a gap in the shard's history, and a repeated id a deleted document.
    const history = [{ _id: 'refused', word: 'x'.repeat(40_000) }, records[0]];
    const mapping = { properties: { word: { type: 'keyword' }, lines: { type: 'nested' } } };
    const job = await build(
      specFor([...records.slice(0, 300), ...history, ...records.slice(300)], {
        index,
        shards: 3,
        sidecar: NODES[builder],
        writer,
        mapping,
        maxRejected: 1,
        partBytes: shape === 'whole' ? undefined : 6000,
      }),
    );
    expect([job.writer, job.indexes[0].shards.every(({ parts }) => parts > 1)]).toEqual([
      writer,
      shape !== 'whole',
    ]);
    await restore(job.location, { target });
    const countsByNode = async () => {
      await call(target, 'GET', `/_cluster/health/${index}?wait_for_status=green&timeout=120s`);
      const countOn = (name) => call(target, 'GET', `/${index}/_count?preference=_only_nodes:${name}`);
      return (await Promise.all(['a', 'b'].map(countOn))).map(({ count }) => count);
    };
    expect(await countsByNode()).toEqual([600, 600]);

    // Updates
    await call(target, 'POST', `/${index}/_update/${encodeURIComponent(ids[7])}`, { doc: { n: -1 } });
    await call(target, 'PUT', `/${index}/_doc/new`, { n: -1 });
    await call(target, 'POST', `/${index}/_refresh`);
    expect((await call(target, 'POST', `/${index}/_count`, { query: { term: { n: -1 } } })).count).toBe(2);
    expect(await countsByNode()).toEqual([601, 601]);

    // Replicas that are made anew, from files and later writes
    for (const number_of_replicas of [0, 1])
      await call(target, 'PUT', `/${index}/_settings`, { number_of_replicas });
    expect(await countsByNode()).toEqual([601, 601]);
    await call(target, 'PUT', `/${index}/_settings`, { number_of_replicas: 0 });

    // A force merge
    await call(target, 'POST', `/${index}/_forcemerge?max_num_segments=1`);
    await call(target, 'POST', `/${index}/_refresh`);
    expect((await call(target, 'GET', `/${index}/_stats/segments`))._all.primaries.segments.count).toBe(3);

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
    expect(await restore(job.location, { target, as, searchable: true, replicas: 0 })).toMatchObject({
      documents: 600,
    });
    expect((await call(target, 'GET', `/${as}/_settings`))[as].settings.index.store.type).toBe(
      'remote_snapshot',
    );
    expect(await missingIds(target, as, ids)).toEqual([]);
  },
);
