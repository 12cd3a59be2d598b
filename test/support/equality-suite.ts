import { describe, expect, test } from 'vitest';
import { numbered } from './files.ts';
import { NODES } from './opensearch.ts';
import { randomIndex } from './random-index.ts';
import { buildBothWays, expectEqualInLucene } from './writers.ts';

const SEED = Number(process.env.SEED ?? 1);
const MAPPINGS = Number(process.env.MAPPINGS ?? 3);
const DOCUMENTS = 400;

export function equalitySuite(version) {
  const node = NODES[version];
  describe(`on ${version}, the column writer gives what the stock writer gives`, () => {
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
  });
}
