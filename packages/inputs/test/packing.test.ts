import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { PACKERS } from './pack.ts';
import { readFile, readInput } from './read.ts';

const digest = (n) => createHash('sha256').update(`${n}`).digest();
const LINES = Array.from({ length: 5000 }, (_, n) => `{"n":${n},"digest":"${digest(n).toString('hex')}"}`);
const TEXT = Buffer.from(`${LINES.join('\n')}\n`);

test.each(Object.entries(PACKERS))(
  '%s is known by its content, and fails if it is cut short',
  async (name, pack) => {
    const packed = pack(TEXT);
    const { reading, sources } = await readFile('part-00000', packed);
    expect([reading.compression, sources]).toEqual([name, LINES]);
    for (const cut of [1, 5, 1000])
      await expect(readFile('part-00000', packed.subarray(0, -cut))).rejects.toThrow(
        'is damaged or cut short',
      );
  },
);

test.each(['gzip', 'zstd', 'bzip2', 'snappy', 'lz4'])(
  'files of %s that were joined are all read',
  async (name) => {
    const parts = [TEXT.subarray(0, 70_000), Buffer.alloc(0), TEXT.subarray(70_000)].map(PACKERS[name]);
    expect((await readFile('data', Buffer.concat(parts))).sources).toEqual(LINES);
  },
);

test('a second deflate stream is not passed over', async () => {
  const twice = Buffer.concat([PACKERS.deflate(TEXT), PACKERS.deflate(TEXT)]);
  await expect(readFile('data', twice)).rejects.toThrow('is damaged or cut short');
});

test.each(['gzip', 'bzip2', 'deflate'])('a changed byte in the middle of %s fails', async (name) => {
  const packed = PACKERS[name](TEXT);
  packed[packed.length >> 1] ^= 4;
  await expect(readFile('data', packed)).rejects.toThrow('is damaged or cut short');
});

test('a file that was packed twice is unpacked twice', async () => {
  expect(
    (await readInput('packed-twice.gz')).sources.map((source) => JSON.parse(source).messageType),
  ).toEqual(['DATA_MESSAGE', 'DATA_MESSAGE']);
  expect((await readFile('data', PACKERS.gzip(PACKERS.zstd(TEXT)))).sources).toEqual(LINES);
});

test.each(['hadoop.json.snappy', 'hadoop.json.deflate'])('%s is read', async (name) => {
  const { sources } = await readInput(name);
  expect([sources.length, sources[1]]).toEqual([20, '{"id": "a1", "name": "Name 1", "price": 1.5}']);
});

test('text that only starts like a packed file is read as text', async () => {
  expect((await readFile('data', 'x^2,y\nfour,two\n')).sources).toEqual(['{"x^2":"four","y":"two"}']);
});

test.each([
  ['noise', Buffer.concat(Array.from({ length: 500 }, (_, n) => digest(n)))],
  [
    'a program',
    Buffer.concat([Buffer.from('\x7fELF\x02\x01\x01'), Buffer.alloc(50), Buffer.from('a,b;c\n')]),
  ],
  ['a PDF', '%PDF-1.7\n1 0 obj, x\n'],
  ['noise in gzip', PACKERS.gzip(Buffer.concat(Array.from({ length: 500 }, (_, n) => digest(-n))))],
])('%s is called a binary file', async (_, content) => {
  await expect(readFile('data.csv', content)).rejects.toThrow('data.csv is a binary file');
});
