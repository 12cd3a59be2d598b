import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { compare, exportCluster, load } from 'shardwright';
import { beforeAll, describe, expect, test } from 'vitest';
import { filesBelow, numbered, tempDir } from '../support/files.ts';
import { expectExactDocuments } from '../support/fleet.ts';
import { buildAndRestore, specFor } from '../support/jobs.ts';
import { getOldRelease, killOldWhen, runOld } from '../support/old-release.ts';
import { call, count, indexName, NODE, OLD_NODE, rawSource } from '../support/opensearch.ts';
import { isBulk, proxy } from '../support/proxy.ts';
import { isPage, orderOf, ordersOn } from '../support/source.ts';

const ALL = numbered(300, (n) => n);
const sorted = (numbers) => numbers.toSorted((a, b) => a - b);
const allBut = (numbers) => ALL.filter((n) => !numbers.includes(n));
const linesOf = (bytes) =>
  bytes
    .toString()
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const forever = () => new Promise(() => {});

beforeAll(getOldRelease);

describe('an export by the old release', () => {
  /** Orders behind a proxy that notes each page, and never answers one that is asked for while `holds()`. */
  async function watchedOrders() {
    const { name, write, spec } = await ordersOn();
    const source = { pages: [], holds: () => false, isHeld: false };
    const url = await proxy(OLD_NODE, async (request, forward) => {
      if (!isPage(request)) return undefined;
      source.isHeld = source.holds();
      if (source.isHeld) return forever();
      const { status, json, text } = await forward();
      source.pages.push(json.hits.hits.map(({ _source }) => _source.n));
      return { status, text };
    });
    const exported = { input: `${url}/${name}`, output: `${tempDir()}/export`, splitBytes: 5000 };
    return { source, write, spec, exported };
  }

  test('that is finished is not read again, is built, and is the start of a catch-up', async () => {
    const { source, write, spec, exported } = await watchedOrders();
    const old = await runOld('export', exported);
    expect([old.isFinished, sorted(source.pages.splice(0).flat())]).toEqual([true, ALL]);

    await write([{ index: { _id: 'late' } }, orderOf(300), { index: { _id: 'o1' } }, orderOf(301)]);
    const { location, isFinished, documents, batches } = old;
    expect(await exportCluster(exported)).toMatchObject({ location, isFinished, documents, batches });
    expect(source.pages).toEqual([]);

    const { records, indexes } = await buildAndRestore({ ...spec, input: location, shards: undefined });
    expect(records).toMatchObject({ read: 300, indexed: 300 });
    expect([indexes[0].shards.length, indexes[0].mapping.properties.tenant]).toEqual([
      3,
      { type: 'keyword' },
    ]);
    expect(await rawSource(NODE, spec.index, 'o5')).toBe(orderOf(5));

    const live = { input: exported.input, index: spec.index, target: NODE };
    expect((await load({ ...live, since: location })).results).toEqual({ created: 1, updated: 1 });
    expect(await compare(live)).toMatchObject({ ok: true, compared: 301 });
  });

  test('that was killed in its second batch is finished by reading only the parts that it lacks', async () => {
    const { source, spec, exported } = await watchedOrders();
    const batched = { ...exported, batchField: 'at', readers: 1 };
    const { output } = batched;
    source.holds = () => fs.existsSync(`${output}/2024-02/_parts/part-000000.json`);
    await killOldWhen(() => source.isHeld, 'export', batched);
    const kept = filesBelow(output)
      .filter((name) => name.endsWith('.jsonl.gz'))
      .flatMap((name) => linesOf(gunzipSync(fs.readFileSync(`${output}/${name}`))))
      .map(({ _source }) => _source.n);
    expect(fs.existsSync(`${output}/2024-01/_SUCCESS`)).toBe(true);
    expect(kept.length).toBeGreaterThan(100);
    expect(kept.length).toBeLessThan(200);

    Object.assign(source, { pages: [], holds: () => false });
    const result = await exportCluster(batched);
    expect(result).toMatchObject({ isFinished: true, documents: 300 });
    expect(result.batches.filter(({ documents }) => documents > 0)).toMatchObject(
      ['2024-01', '2024-02', '2024-03'].map((name) => ({ name, documents: 100 })),
    );
    expect(sorted(source.pages.flat())).toEqual(allBut(kept));
    await expectExactDocuments(await buildAndRestore({ ...spec, input: output }), 300, { as: indexName() });
  });
});

describe.each([
  // Without ids, a split that is sent twice must be given the ids that the old release gave it.
  ['a file without ids', async () => ({ input: specFor(ALL.map((n) => ({ n }))).input, splitBytes: 500 })],
  ['a cluster', async () => ({ input: (await ordersOn()).spec.input, splitBytes: 5000 })],
])('a load of %s by the old release', (_, inputOf) => {
  /** A load through a proxy that notes each bulk, and writes the one numbered `heldBulk` but never answers it. */
  async function watchedLoad(heldBulk?) {
    const index = indexName();
    await call(NODE, 'PUT', `/${index}`, { mappings: { properties: { n: { type: 'integer' } } } });
    const bulks = [];
    const target = await proxy(NODE, async (request, forward) => {
      if (!isBulk(request)) return undefined;
      const reply = await forward();
      bulks.push(linesOf(request.body).flatMap(({ n }) => n ?? []));
      return bulks.length === heldBulk ? forever() : reply;
    });
    return { bulks, spec: { ...(await inputOf()), index, target, output: tempDir(), loadId: 'load' } };
  }

  test('that is finished returns its result and sends nothing', async () => {
    const { bulks, spec } = await watchedLoad();
    const { loadId, location, records, results } = await runOld('load', spec);
    expect([results, sorted(bulks.splice(0).flat())]).toEqual([{ created: 300 }, ALL]);

    expect(await load(spec)).toMatchObject({ loadId, location, records, results });
    expect([bulks, await count(NODE, spec.index)]).toEqual([[], 300]);
  });

  test('that was killed in its third split is finished without sending the first two again', async () => {
    const { bulks, spec } = await watchedLoad(3);
    // Each split fits one bulk, and is committed before the next is sent.
    await killOldWhen(() => bulks.length === 3, 'load', spec);
    const [first, second, unanswered] = bulks;
    expect(bulks.flat().length).toBeLessThan(300);

    const { records, results } = await load(spec);
    expect(sorted(bulks.slice(3).flat())).toEqual(allBut([...first, ...second]));
    expect(records).toEqual({ read: 300, indexed: 300, superseded: 0, dropped: 0, rejected: 0 });
    expect(results).toEqual({ created: 300 - unanswered.length, updated: unanswered.length });
    const { hits } = await call(NODE, 'POST', `/${spec.index}/_search`, { size: 1000, sort: ['n'] });
    expect(hits.hits.map(({ _source }) => _source.n)).toEqual(ALL);
  });
});
