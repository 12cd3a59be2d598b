import { describe, expect, test } from 'vitest';
import { jsonl, numbered } from './support/files.ts';
import { differences, dumpsOf } from './support/lucene.ts';
import { NODES } from './support/opensearch.ts';
import { seeded } from './support/random.ts';
import { randomIndex } from './support/random-index.ts';
import { buildBothWays, outcomeOf } from './support/writers.ts';

const SEED = Number(process.env.SEED ?? 1);
const MAPPINGS = Number(process.env.MAPPINGS ?? 5);
const DOCUMENTS = 400;

async function expectEqualInLucene(cases) {
  const dumps = await dumpsOf(cases.flatMap(({ columns, stock }) => [columns, stock]));
  for (const [place, { name, columns, stock }] of cases.entries()) {
    // The writer's own check must not have stood in for this one.
    expect.soft([columns.writer, stock.writer, columns.warnings], name).toEqual(['columns', 'stock', []]);
    expect.soft(outcomeOf(columns), name).toEqual(outcomeOf(stock));
    expect.soft(differences(dumps[place * 2], dumps[place * 2 + 1]), name).toEqual([]);
    expect(dumps[place * 2].length).toBeGreaterThan(columns.records.indexed * 5);
  }
}

describe.each(Object.entries(NODES))(
  'on %s, the column writer gives what the stock writer gives',
  (_, node) => {
    test('for random mappings and documents, edge values and bad records among them', {
      timeout: MAPPINGS * 60_000,
    }, async () => {
      const cases = [];
      for (let seed = SEED; seed < SEED + MAPPINGS; seed++) {
        const { bulk, ...definition } = randomIndex(seed, DOCUMENTS);
        const built = await buildBothWays(node, bulk, { ...definition, format: 'bulk', splitBytes: 200_000 });
        cases.push({ name: `SEED=${seed} MAPPINGS=1`, ...built });
      }
      await expectEqualInLucene(cases);

      const total = (count) => cases.reduce((sum, { columns }) => sum + count(columns), 0);
      const by = (way) =>
        total(({ indexes: [{ slowWays }] }) =>
          slowWays.reduce((sum, slow) => sum + (slow.way === way ? slow.count : 0), 0),
        );
      const reached = [by('value'), by('document'), by('engine'), total(({ records }) => records.rejected)];
      expect(Math.min(...reached), 'every way is taken').toBeGreaterThan(0);
      expect(by('document') + by('engine'), 'most documents go field by field').toBeLessThan(
        total(({ records }) => records.indexed) / 2,
      );
    });

    test('for fields whose texts give no token at all', async () => {
      const properties = {
        scored: { type: 'text', analyzer: 'english' },
        matched: { type: 'text', index_options: 'docs', norms: false },
      };
      const records = numbered(3, (n) => ({ _id: `d${n}`, n, scored: 'the', matched: ['', '?'] }));
      const built = await buildBothWays(node, records, { mapping: { properties } });
      await expectEqualInLucene([{ name: 'empty', ...built }]);
    });

    test('for enough documents to fill many blocks of every kind, with a keyword that repeats only late', async () => {
      const random = seeded(SEED);
      const records = numbered(80_000, (n) => ({
        _id: `d${n}`,
        once: `a-long-shared-prefix-${n < 74_000 ? n : random.below(n)}`,
        n: n === 75_000 ? 'bad' : [random.below(2 ** 24) - 2 ** 23, n % 3].slice(n % 2),
        ...(n % 3 === 0 && {
          place: [random.next() * 90, random.next() * 90],
          text: `The ${n % 7} of ${n % 1000}`,
        }),
      }));
      const types = { once: 'keyword', n: 'long', place: 'geo_point', text: 'text' };
      const properties = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
      const built = await buildBothWays(node, jsonl(records), { mapping: { properties } });
      await expectEqualInLucene([{ name: 'large', ...built }]);
      expect(built.columns.indexes[0].slowWays).toBeUndefined();
    });
  },
);
