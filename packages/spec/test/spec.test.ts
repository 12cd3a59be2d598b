import {
  applyTemplates,
  indexDefinitionOf,
  loadJobFiles,
  parseJobSpec,
  readConfigFile,
} from '@shardwright/spec';
import { expect, test } from 'vitest';
import { tempDir, writeFile } from '../../../test/support/files.ts';

const SPEC = { input: 'a', index: 'i', shards: 1, output: 'o' };
const mappings = { properties: { settings: { type: 'keyword' } } };

test.each([
  ...['..', 'a/b', 'a\\b', '_job', 'Upper', 'a b', 'a\0', 'a*', 'é'.repeat(128)].map((index) => [
    { index },
    'index (--index) must',
  ]),
  ...['..', 'a/b', '.hidden', ''].map((jobId) => [{ jobId }, 'jobId (--job-id) must']),
  [{ index: 'logs-{at|YYYY}' }, 'has the date format YYYY'],
  [{ index: 'Logs-{Tenant}' }, 'must be lower case'],
  [{ steps: [{ set: { a: 1 } }, { filter: { field: 'a' } }] }, 'steps (--steps) item 2 filter needs equals'],
  [{ steps: [{ drop: ['a'] }] }, 'unknown field drop in steps item 1'],
  [{ steps: [{ include: ['a'], exclude: ['b'] }] }, 'item 1 must be one of'],
  [{ encoding: 'ansi' }, 'encoding (--encoding) must be'],
  [{ plugins: ['../x'] }, 'plugins (--plugins) item 1 must be'],
  [{ shards: 0 }, 'from 1 to 1024'],
  [{ output: undefined }, 'output (--output) is required'],
  [{ shard: 3 }, 'unknown field shard'],
  [{ target: 'admin:hunter2@host' }, /^(?!.*hunter2).*--target/],
])('refuses %j', (change, message) => {
  expect(() => parseJobSpec({ ...SPEC, ...change })).toThrow(message);
});

test('takes a bare mapping, a create-index body and the reply of GET /index alike', () => {
  const settings = { index: { codec: 'zlib', uuid: 'x', version: { created: '1' }, number_of_shards: '9' } };
  const expected = {
    mapping: mappings,
    settings: { 'index.codec': 'zlib', 'index.number_of_shards': '2' },
    warnings: [],
  };
  for (const form of [
    { mapping: mappings, settings },
    { mapping: { mappings, settings } },
    { mapping: { old: { mappings, settings, aliases: {} } } },
  ]) {
    expect(indexDefinitionOf({ ...form, shards: 2 })).toEqual(expected);
  }
});

test.each([
  [{ settings: { number_of_virtual_shards: 16 } }, 'route documents'],
  [{ settings: { number_of_routing_shards: 7 } }, 'multiple of the shard count'],
  [{ mapping: { a: { mappings }, b: { mappings } } }, 'several indexes'],
  [{ mapping: { mappings, properties: {} } }, '"properties" beside'],
])('refuses the definition %j', (spec, message) => {
  expect(() => indexDefinitionOf({ ...spec, shards: 2 })).toThrow(message);
});

test('reads files with a BOM, in UTF-16 or with tabs, keeps long numbers, and names the line of a mistake', async () => {
  const read = (content) => readConfigFile(writeFile(tempDir(), 'm.json', content), 'mapping');
  for (const encoding of ['utf8', 'utf16le']) {
    const content = Buffer.from('\ufeff{\r\n\t"é": 9007199254740993,\r\n\t"n": [1, 1.5e3]\r\n}', encoding);
    expect(await read(content)).toEqual({ é: 9007199254740993n, n: [1, 1500] });
  }
  await expect(read('{\n"a": 1,\n"a": 2}')).rejects.toThrow(/m\.json.*line 3/);
  await expect(read('{\n"a": 1\n"b": 2}')).rejects.toThrow(/m\.json.*line/);
});

test('bundles a transform with what it imports, within the allow-list, and names the line of a mistake', async () => {
  const dir = tempDir();
  writeFile(dir, 'rates.json', '{"eur":1.25}');
  const load = (code, allowRead) => loadJobFiles({ transform: writeFile(dir, 't.mjs', code) }, allowRead);
  const importing = "import rates from './rates.json'; export default () => rates;";
  expect((await load(importing)).transform.code).toContain('1.25');
  const guard = async (file) => file.endsWith('.json') && Promise.reject(new Error('not that one'));
  await expect(load(importing, guard)).rejects.toThrow('not that one');
  await expect(load('\nexport default (')).rejects.toThrow('t.mjs line 2');
  await expect(load('export const a = 1')).rejects.toThrow('no default export');
});

test.each([
  [[{ kind: 'data stream' }], 'makes logs a data stream. Add --data-stream'],
  [
    [{ mapping: { dynamic_templates: [] } }, { mapping: { dynamic_templates: [{}] } }],
    'each has dynamic_templates',
  ],
  [[{ mapping: mappings }, { mapping: { properties: { settings: {} } } }], 'each has the field "settings"'],
])('refuses the templates %j', (changes, message) => {
  const empty = { mapping: {}, settings: {} };
  const templates = changes.map((change) => ({
    name: 't',
    patterns: ['l*g*'],
    priority: 0,
    kind: 'legacy',
    ...empty,
    ...change,
  }));
  expect(applyTemplates(templates, 'other', empty)).toEqual(empty);
  expect(() => applyTemplates(templates, 'logs', empty)).toThrow(message);
});
