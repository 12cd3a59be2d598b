import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readFile } from './read.ts';

test.each([
  ['data.csv', '{"a":1}\n', 'jsonl'],
  ['data', 'oops, a bad line\n{"a":1}\n', 'jsonl'],
  ['data', '{"a":1,\n{"a":2}\n', 'jsonl'],
  ['data', '[1,2]\n{"a":2}\n', 'jsonl'],
  ['data.json', 'a,b\nc,d\n', 'jsonl'],
  ['data', '{"index":{"_id":1}}\n{"index":{"_id":2}}\n', 'jsonl'],
  ['data', '{"index":{"_id":1},"a":{}}\n{"a":1}\n', 'jsonl'],
  ['data', '{"_id":1,"a":{"_source":{}}}\n', 'jsonl'],
  ['data', '{"a":1}\r{"a":2}\r', 'json'],
  ['data', '{"a":1,\n "b":2}\n', 'json'],
  ['data', '{ "index" : { "_index" : "i" } }\n{"a":1}\n', 'bulk'],
  ['data', `{"_index":"i","_id":"1","_score":1,"_source":{"a":"${'x'.repeat(50_000)}"}}\n`, 'elasticdump'],
  ['data', '[\n{"_id":"1","_source":{}}\n]', 'elasticdump'],
  ['part-00000', 'a\tb\nc\td\n', 'tsv'],
  ['one.csv', 'a\nb\n', 'csv'],
])('takes %s with %j for %s', async (name, content, format) => {
  expect((await readFile(name, content)).reading.format).toBe(format);
});

test.each([
  ['PK\x03\x04', 'Excel workbook'],
  [Buffer.from('fd377a585a0000', 'hex'), 'Use gzip or zstd'],
  ['Obj\x01', 'Export it as Parquet'],
  ['{\0\0\0"\0\0\0', 'UTF-32'],
  ['PAR1\x15\x04 and no footer', 'cannot be read as Parquet'],
  [gzipSync('PAR1\x15'), 'Parquet inside gzip'],
  [Buffer.from('\ufeff{"a":"\ud83d"}', 'utf16le'), 'not valid utf-16le'],
])('says what is wrong with a file that it cannot read (%#)', async (content, message) => {
  await expect(readFile('data', content)).rejects.toThrow(message);
});

test.each([
  ['{"update":{}}\n{"doc":{}}', 'the update needs an _id'],
  ['{"index":{"if_seq_no":1}}\n{}', '"if_seq_no" is not supported'],
  ['{"index":{"_id":"1","version":3}}\n{}', 'external version_type'],
  ['{"delete":{}}', 'needs an _id'],
  ['{"index":{}}', 'no source line'],
  ['{"a":1}', 'not a bulk action'],
])('rejects the bulk entry %j, and reads on', async (entry, reason) => {
  const { records } = await readFile('data', `{"index":{}}\n{"a":1}\n${entry}\n`, { format: 'bulk' });
  expect(records).toMatchObject([
    { source: '{"a":1}' },
    { line: 3, problem: expect.stringContaining(reason) },
  ]);
});

test('an item of an array that is not an object, or that is only valid without its spaces, stays bad', async () => {
  const { sources } = await readFile('data', '[{"a":1},\n null, [1], {"a":1\n2}, "x,]"]');
  expect(sources).toEqual(['{"a":1}', 'null', '[1]', '{"a":1 2}', '"x,]"']);
});
