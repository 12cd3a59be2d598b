// Snapshots that real servers of other versions write while the test runs.

import { build, restore } from 'shardwright';
import { expect, test } from 'vitest';
import { documentsExported } from '../support/exported.ts';
import { filesBelow, numbered, tempDir } from '../support/files.ts';
import { startFleet } from '../support/fleet.ts';
import { failureOf } from '../support/jobs.ts';
import { startOldServer } from '../support/old-servers.ts';
import { call, indexName, NODE } from '../support/opensearch.ts';
import { cli, flagsOf } from '../support/processes.ts';
import {
  deleted,
  documentsOn,
  expectSameDocuments,
  indexed,
  indexWithHistory,
  repositoryOn,
} from '../support/snapshots.ts';

const BOTH = ['plain', 'packed'];

/** Two indexes that differ in codec and in their kind of files, in a repository with packed metadata and small chunks. */
async function snapshotOfBoth(source, { type = '', plain = {} } = {}) {
  const [write] = await Promise.all([
    // So many deletes in one block of documents are kept as bits, and not as a list.
    indexWithHistory(source, 'plain', {
      length: 11_000,
      type,
      settings: { compound_format: false, ...plain },
    }),
    indexWithHistory(source, 'packed', {
      type,
      settings: { number_of_shards: 2, codec: 'best_compression', compound_format: true },
    }),
  ]);
  const { location, take } = await repositoryOn(source, { compress: true, chunk_size: '100kb' });
  await take('first', BOTH.join());
  expect(filesBelow(location).filter((name) => name.endsWith('.part1'))).not.toEqual([]);
  const name = indexName();
  const spec = {
    input: location,
    sourceIndex: 'p*',
    index: `${name}-{_index}`,
    shards: 3,
    output: tempDir(),
    splitBytes: 100_000,
  };
  async function expectSameAsSource() {
    for (const index of BOTH)
      expectSameDocuments(await documentsOn(NODE, `${name}-${index}`), await documentsOn(source, index));
  }
  return { spec, write, take, expectSameAsSource };
}

async function expectExactBuild(source, options?) {
  const { spec, expectSameAsSource } = await snapshotOfBoth(source, options);
  const result = await build({ ...spec, sidecar: NODE });
  await restore(result.location, { target: NODE });
  await expectSameAsSource();
  return result;
}

test('Elasticsearch 6.8, with hard and with soft deletes, and a type of its own', async () => {
  const source = await startOldServer('elasticsearch', '6.8.23');
  const { warnings } = await expectExactBuild(source, {
    type: 'order',
    plain: { 'soft_deletes.enabled': true },
  });
  expect(warnings.join('\n')).toMatch(/type.*"order"/);
});

test('OpenSearch 1.3', async () => {
  await expectExactBuild(await startOldServer('opensearch', '1.3.20'));
});

test('Elasticsearch 8, with zstd, its own types, a synthetic source and a data stream', async () => {
  const source = await startOldServer('elasticsearch', '8.19.4');
  await expectExactBuild(source);

  const properties = {
    labels: { type: 'flattened' },
    at: { type: 'date', format: 'yyyy-MM-dd' },
    n: { type: 'double', null_value: 1.5 },
  };
  await call(source, 'PUT', '/typed', { mappings: { properties } });
  await call(source, 'PUT', '/typed/_doc/1', { labels: { team: 'a' }, at: '2024-01-31', n: null });
  await call(source, 'PUT', '/synthetic', { settings: { 'index.mapping.source.mode': 'synthetic' } });
  await call(source, 'PUT', '/_index_template/events', { index_patterns: ['events'], data_stream: {} });
  await call(source, 'POST', '/events/_doc', { '@timestamp': '2024-01-01', early: 1 });
  await call(source, 'POST', '/events/_rollover');
  await call(source, 'POST', '/events/_doc', { '@timestamp': '2024-02-01', late: 'a' });
  const { location, take } = await repositoryOn(source);
  await take('first', 'typed,synthetic,events');
  const spec = { input: location, index: indexName(), output: tempDir(), sidecar: NODE };
  const built = await build({ ...spec, sourceIndex: 'typed' });
  expect(built.warnings.join('\n')).toMatch(/flat_object: "labels"/);
  await restore(built.location, { target: NODE });
  const query = {
    bool: {
      filter: [{ term: { 'labels.team': 'a' } }, { term: { n: 1.5 } }, { term: { at: '2024-01-31' } }],
    },
  };
  expect((await call(NODE, 'POST', `/${spec.index}/_count`, { query })).count).toBe(1);
  expect((await failureOf(build({ ...spec, sourceIndex: 'synthetic' }))).message).toContain(
    'has a synthetic _source',
  );

  const stream = `${indexName()}-events`;
  await restore((await build({ ...spec, sourceIndex: 'events', index: stream, dataStream: true })).location, {
    target: NODE,
  });
  expectSameDocuments(await documentsOn(NODE, stream), await documentsOn(source, 'events'));
  expect((await call(NODE, 'POST', `/${stream}/_rollover`)).rolled_over).toBe(true);
  await call(NODE, 'DELETE', `/_data_stream/${stream}`);
  await call(NODE, 'DELETE', `/_index_template/shardwright-${stream}`);
});

test('a whole upgrade from Elasticsearch 7.17 on two workers: build, restore, catch up, compare', async () => {
  const fleet = await startFleet();
  const [source] = await Promise.all([
    startOldServer('elasticsearch', '7.17.28'),
    fleet.coordinator(),
    fleet.worker(),
    fleet.worker(),
  ]);
  const { spec, write, take, expectSameAsSource } = await snapshotOfBoth(source);
  async function submit(jobId, fields) {
    const { status, stdout, stderr } = await cli([
      'submit',
      '--wait',
      '--json',
      ...flagsOf({ ...spec, jobId, redis: fleet.redis, ...fields }),
    ]);
    expect(status, stdout + stderr).toBe(0);
    const { attempts } = await fleet.client.status(jobId);
    expect(new Set(attempts.flatMap(({ worker }) => worker ?? [])).size).toBe(2);
    return JSON.parse(stdout);
  }
  const built = await submit('built', {});
  expect(built.warnings.join('\n')).toContain('_tier_preference');
  await restore(built.location, { target: NODE });
  await expectSameAsSource();

  // Of these, all but the new ones are alive in the first snapshot.
  const alive = numbered(5500, (n) => 2 * n).filter((n) => n % 13 !== 0 && n % 38 !== 0);
  await write([
    ...indexed(numbered(300, (n) => 20_000 + n)),
    ...indexed(alive.slice(0, 200), 9),
    ...deleted(alive.slice(-100)),
  ]);
  await call(source, 'POST', '/plain/_refresh');
  await call(source, 'POST', '/plain/_forcemerge?max_num_segments=1');
  await take('second', BOTH.join());
  const caughtUp = await submit('caught-up', { operation: 'load', target: NODE, sinceSnapshot: 'first' });
  expect(caughtUp.results).toEqual({ created: 300, updated: 200, deleted: 100 });
  await expectSameAsSource();

  const live = { operation: 'compare', target: NODE, input: `${source}/p*`, sourceIndex: undefined };
  expect(await submit('compared', live)).toMatchObject({
    ok: true,
    missing: { count: 0 },
    extra: { count: 0 },
  });

  // Such a repository has only the stored fields.
  const location = tempDir();
  await call(source, 'PUT', '/_snapshot/lean', {
    type: 'source',
    settings: { delegate_type: 'fs', location },
  });
  await call(source, 'PUT', '/_snapshot/lean/one?wait_for_completion=true', { indices: 'packed' });
  expectSameDocuments(await documentsExported({ input: location }), await documentsOn(source, 'packed'));
});
