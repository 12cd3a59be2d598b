import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { numbered, tempDir, writeFile } from '../support/files.ts';
import { specFor } from '../support/jobs.ts';
import { cli, flagsOf } from '../support/processes.ts';

const MEGABYTE = gzipSync('x'.repeat(2 ** 20));
/** A gigabyte in one record, from a file of a megabyte. */
const bomb = (before, after) =>
  Buffer.concat([gzipSync(before), ...numbered(1024, () => MEGABYTE), gzipSync(after)]);

test.each([
  ['a long line', () => bomb('{"a":"', '"}\n'), 'line 1: the record is longer than the limit of 64 MiB'],
  ['a long item', () => bomb('[{},{"a":"', '"}]'), 'record 2: the record is longer than the limit of 64 MiB'],
  [
    'a long cell',
    () => bomb('a,b\nc,d\nc,"', '"\n'),
    'line 3: the record is longer than the limit of 64 MiB',
  ],
  ['deep nesting', () => `{"a":${'['.repeat(5e6)}${']'.repeat(5e6)}}`, 'nested more than 1000 levels deep'],
  ['too many parts', () => `{"a":[${'{},'.repeat(15e6)}{}]}`, 'the limit is 2000000'],
  [
    'too many fields',
    () => `{${numbered(200_000, (n) => `"f${n}":1`)}}`,
    'index.mapping.total_fields.limit allows 1000',
  ],
  ['too many cells', () => `a,b\nc,d\n${','.repeat(5e7)}x\n`, 'line 3: the row has over 20000 cells'],
])('%s is refused with its limit, under a memory cap', async (_, make, message) => {
  const dir = tempDir();
  const spec = { ...specFor(''), input: writeFile(dir, 'data', make()), steps: '[{"set":{"b":1}}]' };
  const probe = writeFile(
    dir,
    'peak.cjs',
    `process.on('exit', () => require('fs').writeFileSync('${dir}/peak', String(process.resourceUsage().maxRSS)));`,
  );
  const env = { NODE_OPTIONS: `--max-old-space-size=192 --require ${probe}` };
  const { status, stderr } = await cli(['build', ...flagsOf(spec)], { env });
  expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
  // The cap binds the heap alone, and a record is held outside it.
  expect(Number(fs.readFileSync(`${dir}/peak`, 'utf8')) / 1024).toBeLessThan(700);
});
