import fs from 'node:fs';
import path from 'node:path';
import { cachedDistribution } from '@shardwright/opensearch';
import { build } from 'shardwright';
import { expect, test } from 'vitest';
import { jsonl, numbered, tempDir } from '../support/files.ts';
import { buildAndRestore, failureOf, specFor } from '../support/jobs.ts';
import { call, count, indexName, NODE, NODES } from '../support/opensearch.ts';
import { cli, flagsOf } from '../support/processes.ts';
import { proxy } from '../support/proxy.ts';
import { seeded } from '../support/random.ts';

const MAPPING = {
  properties: { n: { type: 'integer' }, word: { type: 'keyword' }, pad: { enabled: false } },
};

test.each(Object.entries(NODES))(
  'on %s a new id skips the translog and the version map, and a known one does not',
  async (_, node) => {
    const index = indexName(node);
    const settings = { 'shardwright.direct': true, number_of_replicas: 0, refresh_interval: -1 };
    await call(node, 'PUT', `/${index}`, { settings, mappings: MAPPING });
    const write = (...records) =>
      call(
        node,
        'POST',
        `/${index}/_bulk_direct`,
        jsonl(records.flatMap(([_id, n]) => [{ index: { _id } }, { n }])),
      );
    const costs = async () => {
      const { translog, segments } = (await call(node, 'GET', `/${index}/_stats/translog,segments`))._all
        .primaries;
      return [translog.operations, segments.version_map_memory_in_bytes > 0];
    };
    expect(await write(['a', 1], ['b', 1])).toEqual({ taken: 2, created: 2 });
    expect(await costs()).toEqual([0, false]);
    expect(await write(['a', 2], ['c', 'no number'], ['d', 1])).toEqual({ taken: 1, created: 0 });
    expect(await costs()).toEqual([1, true]);

    await call(node, 'POST', `/${index}/_close`);
    await call(node, 'POST', `/${index}/_open?wait_for_active_shards=1`);
    expect(await write(['b', 2], ['d', 1])).toEqual({ taken: 2, created: 1 });
    await call(node, 'POST', `/${index}/_refresh`);
    expect(await count(node, index)).toBe(3);
  },
);

test.each(
  Object.entries(NODES).flatMap((node) => [
    ['columns', ...node],
    ['direct', ...node],
  ]),
)(
  'with the %s writer on %s, repeated ids keep their order and versions across many bulks in flight',
  async (writer, _, sidecar) => {
    const random = seeded(7);
    const expected = new Map();
    let refused = 0;
    const records = numbered(30_000, (n) => {
      const key = n > 15_000 && random.chance(0.1) ? random.below(n) : n;
      const _id = key % 9973 === 0 ? `"${key}"` : `k${key}`;
      // Lucene itself refuses such a term, once the write has its sequence number.
      const isBad = n % 7001 === 7000;
      if (isBad) refused++;
      else expected.set(_id, [n, (expected.get(_id)?.[1] ?? 0) + 1]);
      return { _id, n, word: isBad ? 'x'.repeat(40_000) : 'w', pad: 'p'.repeat(900) };
    });
    const spec = specFor(records, {
      sidecar,
      writer,
      shards: 1,
      mapping: MAPPING,
      maxRejected: refused,
      settings: { max_result_window: 30_000 },
    });
    expect(await buildAndRestore(spec, sidecar)).toMatchObject({
      writer,
      records: { indexed: expected.size, rejected: refused },
    });
    const { hits } = await call(sidecar, 'POST', `/${spec.index}/_search`, {
      size: 30_000,
      _source: false,
      version: true,
      sort: ['n'],
    });
    expect(hits.hits.map(({ _id, sort, _version }) => `${_id} ${sort},${_version}`).sort()).toEqual(
      [...expected].map(([id, facts]) => `${id} ${facts}`).sort(),
    );
  },
);

test('with a Java that cannot compile, the stock writer builds and the job says so, unless --writer direct forbids it', async () => {
  const { home, java } = await cachedDistribution('3.5.0');
  const runtime = tempDir();
  fs.mkdirSync(path.join(runtime, 'bin'));
  for (const file of ['bin/java', 'release'])
    fs.symlinkSync(path.join(java.home, file), path.join(runtime, file));
  const env = { OPENSEARCH_JAVA_HOME: runtime, SHARDWRIGHT_CACHE_DIR: tempDir() };
  const spec = { ...specFor(numbered(10)), sidecar: undefined, opensearchHome: home, heapMb: 512 };

  const refusal = await cli(['build', ...flagsOf({ ...spec, writer: 'direct' })], { env });
  expect(refusal).toMatchObject({ status: 1, stderr: expect.stringContaining('has no javac') });
  const built = await cli(['build', ...flagsOf(spec)], { env });
  expect(built).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('with the stock writer'),
    stderr: expect.stringContaining('has no javac'),
  });
  expect((await buildAndRestore({ ...spec, sidecar: NODE })).writer).toBe('stock');
});

test('a sidecar without the plugin builds with the stock writer, and refuses --writer direct', async () => {
  const sidecar = await proxy(NODE, async ({ url }, forward) =>
    url.startsWith('/_nodes')
      ? { status: 200, text: (await forward()).text.replaceAll('shardwright-column-writer', 'other') }
      : undefined,
  );
  const spec = specFor(numbered(3));
  expect((await failureOf(build({ ...spec, sidecar, writer: 'direct' }))).message).toContain(
    'lacks the plugin',
  );
  expect((await build({ ...spec, sidecar })).writer).toBe('stock');
});
