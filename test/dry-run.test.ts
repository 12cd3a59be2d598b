import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { build } from 'shardwright';
import { expect, test } from 'vitest';
import { jsonl, numbered, tempDir, writeFile } from './support/files.ts';
import { specFor } from './support/jobs.ts';
import { cli, flagsOf } from './support/processes.ts';
import { seeded } from './support/random.ts';

test('shows the format, documents, mapping and errors of a small input, and writes nothing', async () => {
  const input = writeFile(
    tempDir(),
    'data.csv',
    'sku;price;day\na;1,5;31.01.2024\nb;2;\n;3;\nc;4;01.02.2024;x\n',
  );
  const spec = { ...specFor(''), input, idField: 'sku', steps: JSON.stringify([{ set: { n: 1 } }]) };
  const scratch = tempDir();
  const { status, stdout } = await cli(['build', '--dry-run', ...flagsOf(spec)], {
    env: { TMPDIR: scratch },
  });
  expect(status).toBe(0);
  for (const part of [
    'csv, delimiter ";", decimal comma, dates dmy: 1 file',
    'id "a": {"sku":"a","price":1.5,"day":"2024-01-31","n":1}',
    'price: float',
    `${input} line 4: the id field "sku" is missing`,
    `${input} line 5: the row has 4 cells`,
    'Bad records: 2. The job would fail',
  ]) {
    expect(stdout).toContain(part);
  }
  expect([fs.existsSync(spec.output), fs.readdirSync(scratch)]).toEqual([false, []]);
});

test.each([
  ['plain', (text) => text],
  ['packed', gzipSync],
])(
  'from a sample of a large %s input, it foresees the counts, skew and size of the real build',
  async (_, pack) => {
    const random = seeded(3);
    const words = () => numbered(40, () => random.below(5000).toString(36)).join(' ');
    const lines = numbered(60_000, (n) => ({
      n: random.chance(0.01) ? 'bad' : n,
      org: random.chance(0.7) ? 'large' : `o${n}`,
      text: words(),
    }));
    const mapping = { properties: { n: { type: 'long' }, org: { type: 'keyword' }, text: { type: 'text' } } };
    const spec = specFor(pack(jsonl(lines)), { shards: 3, routingField: 'org', mapping, maxRejected: 1000 });
    const report = await build({ ...spec, dryRun: true });
    expect(report.sample.isWhole).toBe(false);
    expect(report.sample.read).toBeLessThan(30_000);
    expect(report.errors[0].reason).toContain('failed to parse field [n]');

    const {
      records,
      indexes: [{ shards }],
    } = await build(spec);
    const near = (estimate, real, share) => expect(Math.abs(estimate / real - 1)).toBeLessThan(share);
    near(report.expected.read, records.read, 0.05);
    near(report.expected.rejected, records.rejected, 0.25);
    near(
      report.indexes[0].skew,
      Math.max(...shards.map(({ documents }) => documents)) / (records.indexed / 3),
      0.05,
    );
    near(
      report.expected.bytes,
      shards.reduce((total, { bytes }) => total + bytes, 0),
      0.25,
    );
  },
);
