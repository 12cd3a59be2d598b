import { describe, expect, test } from 'vitest';
import { ANALYSIS, expectSameIndex, generateRecords, MAPPING, scoresOf } from './differential.ts';
import { buildAndRestore, specFor } from './jobs.ts';
import { call, loadLive, NODES } from './opensearch.ts';

const SEED = Number(process.env.SEED ?? 20261219);
const withJoin = {
  ...MAPPING,
  properties: { ...MAPPING.properties, family: { type: 'join', relations: { parent: 'child' } } },
};

async function compareWith(writer, node, records, { shards, mapping = MAPPING, settings = {}, ...fields }) {
  const allSettings = { ...ANALYSIS, ...settings };
  const lines = records.map(({ line }) => line);
  const spec = specFor(lines, {
    sidecar: node,
    shards,
    mapping,
    settings: allSettings,
    splitBytes: 40_000,
    writer,
    ...fields,
  });
  const live = `${spec.index}-live`;
  const body = { mappings: mapping, settings: { ...allSettings, number_of_shards: shards } };
  const items = await loadLive(node, live, body, records);
  const result = await buildAndRestore(spec, node);

  expect(result.writer).toBe(writer === 'columns' && settings['sort.field'] ? 'direct' : writer);
  const withStatus = (status) => items.filter((item) => item.status === status).length;
  expect(result.records).toEqual({
    read: records.length,
    indexed: withStatus(201),
    superseded: withStatus(200),
    dropped: 0,
    rejected: 0,
  });
  return {
    ...(await expectSameIndex(node, spec.index, live, shards)),
    built: spec.index,
    live,
    records: result.records,
    parts: result.indexes[0].shards.map(({ parts = 1 }) => parts),
  };
}

export function differentialSuite(writer, version) {
  describe(`by the ${writer} writer on ${version}, a restored index is the one a live load makes (SEED=${SEED})`, () => {
    const node = NODES[version];
    const compare = (...args) => compareWith(writer, node, ...args);

    test.each([1, 3, 8])(
      'in %i shards, with nested fields, dynamic fields and repeated ids',
      async (shards) => {
        const { answers, records } = await compare(generateRecords(SEED + shards, 400), { shards });
        expect(records.superseded).toBeGreaterThan(0);
        expect(answers.slice(0, 3).every((ids) => ids.length > 0)).toBe(true);
      },
    );

    test.each([
      ['', { shards: 2 }, {}],
      [', children and routing', { shards: 1, mapping: withJoin }, { join: true }],
    ])(
      'in shards that are joined from parts, with nested fields, repeated ids%s',
      async (_, fields, kind) => {
        const { parts, records } = await compare(generateRecords(SEED, 400, kind), {
          ...fields,
          partBytes: 25_000,
        });
        expect([Math.min(...parts) > 1, records.superseded > 0]).toEqual([true, true]);
      },
    );

    test('with empty shards', async () => {
      const { byShard } = await compare(generateRecords(SEED, 4), { shards: 7 });
      expect(byShard.filter((documents) => documents.length === 0).length).toBeGreaterThanOrEqual(3);
    });

    test('with custom routing and number_of_routing_shards', async () => {
      const records = generateRecords(SEED, 300, { routed: true });
      await compare(records, { shards: 5, settings: { number_of_routing_shards: 30 } });
    });

    test('with routing_partition_size', async () => {
      const { byShard } = await compare(generateRecords(SEED, 300, { routed: true }), {
        shards: 6,
        mapping: { ...MAPPING, _routing: { required: true } },
        settings: { routing_partition_size: 3, number_of_routing_shards: 6 },
      });
      const shardsOfTenant = byShard.filter((documents) =>
        documents.some(([, routing]) => routing === 'tenant-ü0'),
      );
      expect(shardsOfTenant).toHaveLength(3);
    });

    test('with a join field', async () => {
      const { answers } = await compare(generateRecords(SEED, 400, { join: true }), {
        shards: 4,
        mapping: withJoin,
      });
      expect(answers.slice(-2).every((ids) => ids.length > 0)).toBe(true);
    });

    test("with an index sort, a codec, a force merge and the user's own values for build-time settings", async () => {
      const unique = [...new Map(generateRecords(SEED, 400).map((record) => [record.id, record])).values()];
      // OpenSearch 2 cannot sort an index that has nested fields.
      const sort = version.startsWith('2.') ? undefined : ['tag', 'rank'];
      const { built, live } = await compare(unique, {
        shards: 2,
        forceMerge: 1,
        settings: {
          ...(sort && { 'sort.field': sort, 'sort.order': ['asc', 'desc'] }),
          codec: 'best_compression',
          refresh_interval: '7s',
          number_of_replicas: 2,
          'routing.allocation.exclude.zone': 'dry',
        },
      });
      expect(await scoresOf(node, built)).toEqual(await scoresOf(node, live));
      const { indices } = await call(node, 'GET', `/${built}/_segments`);
      for (const [copy] of Object.values(indices[built].shards)) {
        const segments = Object.values(copy.segments);
        expect(segments).toHaveLength(1);
        expect(segments[0].sort?.map(({ field }) => field)).toEqual(sort);
        expect(Object.values(segments[0].attributes)).toContain('BEST_COMPRESSION');
      }
    });

    test('and the comparison notices one changed byte', async () => {
      const records = generateRecords(SEED, 20);
      const last = records.at(-1);
      last.line = last.line.replace('1.50', '1.5');
      await expect(compare(records, { shards: 1 })).rejects.toThrow(last.id);
    });
  });
}
