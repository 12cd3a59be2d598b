// A plugin is compiled with a fault in it, to show that both of the checks on the column writer can fail.
import fs from 'node:fs';
import path from 'node:path';
import { cachedDistribution, compilePlugin, writerSource } from '@shardwright/opensearch';
import { zipSync } from 'fflate';
import { build, startSidecar } from 'shardwright';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { numbered, tempDir, writeFile } from '../support/files.ts';
import { specFor } from '../support/jobs.ts';
import { differences, dumpsOf } from '../support/lucene.ts';
import { REPO } from '../support/processes.ts';
import { randomIndex } from '../support/random-index.ts';
import { buildBothWays, outcomeOf } from '../support/writers.ts';

const VERSION = '3.5.0';
const FAULTS = [
  // Two values of a text field end up one position too far apart.
  ['analysis/TextAnalysis.java', 'tokens.endValue(gap, 0)', 'tokens.endValue(gap + 1, 0)'],
  ['mapping/BooleanShortcut.java', 'isTrue ? 1 : 0', 'isTrue ? 2 : 0'],
  // A mapping can turn the writer's own check off, which leaves the property test alone with the faults.
  [
    'segment/SelfCheck.java',
    'public void run() throws IOException {',
    '$& if (rules.mappers.documentMapper().mappingSource().string().contains("unchecked")) return;',
  ],
];

let broken;

beforeAll(async () => {
  const project = tempDir();
  fs.cpSync(`${REPO}plugin/src`, `${project}/src`, { recursive: true });
  for (const [name, right, wrong] of FAULTS) {
    const file = `${project}/src/main/java/shardwright/${name}`;
    const text = fs.readFileSync(file, 'utf8');
    expect(text).toContain(right);
    fs.writeFileSync(file, text.replace(right, wrong));
  }
  const { dir } = await compilePlugin(
    writerSource('columns', VERSION, project),
    await cachedDistribution(VERSION),
    {},
  );
  const files = fs.readdirSync(dir).map((name) => [name, fs.readFileSync(path.join(dir, name))]);
  const plugins = [writeFile(project, 'broken.zip', zipSync(Object.fromEntries(files)))];
  broken = await startSidecar({
    opensearchVersion: VERSION,
    plugins,
    heapMb: 512,
    repoPaths: [inject('root')],
  });
});
afterAll(() => broken?.stop());

test('the property test catches it', async () => {
  const { bulk, mapping, settings } = randomIndex(1, 400);
  const unchecked = { ...mapping, _meta: { unchecked: true } };
  const { columns, stock } = await buildBothWays(broken.url, bulk, {
    mapping: unchecked,
    settings,
    format: 'bulk',
  });
  expect(columns.writer).toBe('columns');
  expect(differences(...(await dumpsOf([columns, stock]))).join('\n')).toMatch(/^columns: .*\tpostings\t/m);
});

test.each([
  ['title', (n) => ({ title: ['one', `two ${n}`] }), 'terms or postings'],
  // One record in the middle has the field, so no regular sample would meet it.
  ['rare', (n) => (n === 777 ? { rare: true } : {}), 'doc values'],
])('a build notices it in the field %s, warns, and gives the right index', async (field, make, part) => {
  const records = numbered(2000, (n) => ({
    _id: `d${n}`,
    n: n === 5 ? 'bad' : n,
    ...(n === 0 && { rare: false }),
    ...make(n),
  }));
  const mapping = { properties: { n: { type: 'long' }, title: { type: 'text' }, rare: { type: 'boolean' } } };
  const { columns, stock } = await buildBothWays(broken.url, records, { mapping });
  expect(columns).toMatchObject({
    writer: 'direct',
    warnings: [expect.stringContaining(`for the field "${field}", its ${part} differ`)],
    indexes: [{ slowWays: [{ way: 'shard', field, count: 1 }] }],
  });
  expect(outcomeOf(columns)).toEqual(outcomeOf(stock));
  expect(differences(...(await dumpsOf([columns, stock])))).toEqual([]);

  const tried = await build(specFor(records, { sidecar: broken.url, shards: 1, mapping, dryRun: true }));
  expect(tried.indexes[0].slowWays).toMatchObject([{ way: 'shard', field }]);
});
