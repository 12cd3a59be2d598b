import { loadIndexDefinition, parseJobSpec, readConfigFile } from '@shardwright/spec';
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
  [{ shards: 0 }, 'from 1 to 1024'],
  [{ output: undefined }, 'output (--output) is required'],
  [{ shard: 3 }, 'unknown field shard'],
  [{ target: 'admin:hunter2@host' }, /^(?!.*hunter2).*--target/],
])('refuses %j', (change, message) => {
  expect(() => parseJobSpec({ ...SPEC, ...change })).toThrow(message);
});

test('takes a bare mapping, a create-index body and the reply of GET /index alike', async () => {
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
    expect(await loadIndexDefinition({ ...form, shards: 2 })).toEqual(expected);
  }
});

test.each([
  [{ settings: { number_of_virtual_shards: 16 } }, 'route documents'],
  [{ settings: { 'index.default_pipeline': 'p' } }, 'ingest pipeline'],
  [{ settings: { number_of_routing_shards: 7 } }, 'multiple of the shard count'],
  [{ mapping: { a: { mappings }, b: { mappings } } }, 'several indexes'],
  [{ mapping: { mappings, properties: {} } }, '"properties" beside'],
])('refuses the definition %j', async (spec, message) => {
  await expect(loadIndexDefinition({ ...spec, shards: 2 })).rejects.toThrow(message);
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
