import fs from 'node:fs';
import path from 'node:path';
import { collect } from '@shardwright/base';
import { listInputFiles, readInputFile } from '@shardwright/storage';
import { expect, test } from 'vitest';
import { tempDir, writeFile } from '../../../test/support/files.ts';

test('lists each file once, in the order given and then by path, without markers or the output', async () => {
  const dir = path.join(tempDir(), 'data [1]');
  for (const name of [
    'z.jsonl',
    'in/b',
    'in/a/x',
    'in/_SUCCESS',
    'in/.b.crc',
    'in/out/job/blob',
    'p=1/a',
    'p=2/a',
  ])
    writeFile(dir, name, '{}');
  const inputs = ['z.jsonl', 'in', 'p=*', '*.jsonl'].map((name) => path.join(dir, name));
  const files = await listInputFiles(inputs, path.join(dir, 'in/out'));
  expect(files.map(({ location }) => path.relative(dir, location))).toEqual([
    'z.jsonl',
    'in/a/x',
    'in/b',
    'p=1/a',
    'p=2/a',
  ]);
});

test.each([
  ['gone', 'does not exist'],
  ['*.csv', 'has no files'],
  ['/dev/null', 'pipe or device'],
])('refuses the input %s', async (name, reason) => {
  await expect(listInputFiles([path.resolve(tempDir(), name)], '/out')).rejects.toThrow(reason);
});

test('notices a file that changes while it is read', async () => {
  const [file] = await listInputFiles([writeFile(tempDir(), 'a', '{}\n')], '/out');
  expect(await collect(readInputFile(file, 0, 3))).toHaveLength(1);
  const readOneChunk = async () => {
    for await (const _ of readInputFile(file, 0, 3)) return fs.appendFileSync(file.location, '{}\n');
  };
  await expect(readOneChunk()).rejects.toMatchObject({ code: 'INPUT_CHANGED' });
});

test('knows the folders below an input, and refuses a table whose files alone would mislead', async () => {
  const dir = path.join(tempDir(), 'env=prod');
  writeFile(dir, 'year=2024/_day=1/part-0', '{}');
  const foldersOf = async (input) => (await listInputFiles([path.join(dir, input)], '/out'))[0].folders;
  expect(await foldersOf('.')).toEqual(['year=2024', '_day=1']);
  expect(await foldersOf('year=*')).toEqual(['year=2024', '_day=1']);
  expect(await foldersOf('year=2024/_day=1/part-0')).toEqual([]);
  writeFile(dir, '_delta_log/0.json', '{}');
  await expect(foldersOf('.')).rejects.toThrow('deleted rows');
});
