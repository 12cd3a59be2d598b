import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { PACKERS } from './pack.ts';
import { readFile } from './read.ts';

const text = fc
  .array(
    fc.constantFrom(
      'a',
      ' ',
      ',',
      ';',
      '"',
      '""',
      '\\',
      '\n',
      '\r\n',
      '\t',
      '😀',
      'é',
      '\u2028',
      '{',
      '}',
      '[',
      ']',
      '{"index":{}}',
    ),
    { maxLength: 6 },
  )
  .map((parts) => parts.join(''));
const documents = fc.array(
  fc.record(
    { a: text, index: fc.record({ b: fc.array(text, { maxLength: 2 }) }) },
    { noNullPrototype: true },
  ),
  { minLength: 1, maxLength: 8 },
);
const small = fc.integer({ min: 1, max: 60 });
const newline = fc.constantFrom('\n', '\r\n');
const json = (value) => JSON.stringify(value);

const WRITERS = {
  jsonl: (docs, end) => docs.map(json).join(end + end),
  json: (docs, end) => JSON.stringify(docs, undefined, end === '\n' ? 2 : 0),
  'json sequence': (docs, end) =>
    docs.map((doc) => JSON.stringify(doc, undefined, 1)).join(end === '\n' ? '' : end),
  elasticdump: (docs, end) =>
    docs.map((doc, n) => json({ _index: 'i', _id: `${n}`, _source: doc }) + end).join(''),
  bulk: (docs, end) =>
    docs.map((doc, n) => `${json({ index: { _id: `${n}` } })}${end}${json(doc)}${end}`).join(''),
};

describe('wherever the splits and reads fall, every record is read once and intact', () => {
  async function expectSameWhenSplit(name, content, options) {
    const whole = await readFile(name, content, { ...options, splitBytes: undefined, readBytes: undefined });
    const split = await readFile(name, content, options);
    expect(split.records).toEqual(whole.records);
    return split;
  }

  test.each(Object.keys(WRITERS))('%s', async (kind) => {
    let mostPieces = 0;
    const property = fc.asyncProperty(
      documents,
      newline,
      fc.boolean(),
      small,
      small,
      async (docs, end, hasMark, splitBytes, readBytes) => {
        const content = (hasMark ? '\ufeff' : '') + WRITERS[kind](docs, end);
        const { sources, reading, pieces } = await expectSameWhenSplit('data', content, {
          splitBytes,
          readBytes,
        });
        expect(reading.format).toBe(kind.split(' ')[0]);
        expect(sources).toEqual(docs.map(json));
        mostPieces = Math.max(mostPieces, pieces.length);
      },
    );
    await fc.assert(property, { seed: 11, numRuns: 150 });
    expect(mostPieces).toBeGreaterThan(5);
  });

  test('bulk, with deletes and sources that look like actions', async () => {
    const entry = fc.constantFrom(
      '{"delete":{"_id":"1"}}\n',
      '{"index":{}}\n{"delete":{"_id":"2"}}\n',
      '\n',
      '{"create":{}}\n{"index":{}}\n',
    );
    const property = fc.asyncProperty(
      fc.array(entry, { minLength: 1 }),
      small,
      small,
      async (entries, splitBytes, readBytes) => {
        const { sources } = await expectSameWhenSplit('data', entries.join(''), {
          format: 'bulk',
          splitBytes,
          readBytes,
        });
        expect(sources).toEqual(
          entries.filter((one) => one !== '\n').map((one) => one.split('\n')[1] || '{}'),
        );
      },
    );
    await fc.assert(property, { seed: 12, numRuns: 150 });
  });

  test.each([
    [',', '"'],
    [';', '"'],
    ['\t', '"'],
    [',', '\\'],
  ])('CSV parted by %j, with %j before a quote, as csv-parse reads it', async (delimiter, escaper) => {
    const quoted = (cell) => `"${cell.replace(escaper === '"' ? /"/g : /["\\]/g, `${escaper}$&`)}"`;
    const cell = fc.oneof(text.map(quoted), fc.constantFrom('', 'plain', '5" disk', 'a\\'));
    const rows = fc.array(
      fc.tuple(cell, cell).map((cells) => ['k', ...cells].join(delimiter)),
      { minLength: 1 },
    );
    const mapping = { a: { type: 'keyword' }, b: { type: 'keyword' }, c: { type: 'keyword' } };
    const property = fc.asyncProperty(
      rows,
      newline,
      small,
      small,
      async (lines, end, splitBytes, readBytes) => {
        const content = `\ufeff${['"a"', 'b', 'c'].join(delimiter)}${end}${lines.join(end)}`;
        const options = {
          delimiter,
          quoting: escaper === '"' ? 'double' : 'backslash',
          mapping,
          splitBytes,
          readBytes,
        };
        const { sources } = await expectSameWhenSplit('data.csv', content, options);
        const expected = parse(content, {
          bom: true,
          columns: true,
          delimiter,
          escape: escaper,
          relax_quotes: true,
        });
        expect(sources).toEqual(expected.map((row) => JSON.stringify(row, (_, value) => value || undefined)));
      },
    );
    await fc.assert(property, { seed: 13, numRuns: 200 });
  });

  test.each([
    ['gzip', async (bytes) => gzipSync(bytes)],
    ['zstd', PACKERS.zstd],
  ])('%s in two members, in UTF-8 or UTF-16', async (compression, pack) => {
    const kind = fc.constantFrom(...Object.keys(WRITERS));
    const property = fc.asyncProperty(
      documents,
      kind,
      fc.constantFrom('utf8', 'utf16le'),
      fc.nat(),
      small,
      async (docs, kind, encoding, cut, readBytes) => {
        const bytes = Buffer.from(`\ufeff${WRITERS[kind](docs, '\n')}`, encoding);
        const members = await Promise.all(
          [bytes.subarray(0, cut % bytes.length), bytes.subarray(cut % bytes.length)].map(pack),
        );
        const { sources, reading } = await readFile('data', Buffer.concat(members), {
          readBytes,
          splitBytes: 10,
        });
        expect([reading.compression, sources]).toEqual([compression, docs.map(json)]);
      },
    );
    await fc.assert(property, { seed: 14, numRuns: 80 });
  });
});

test.each([
  ['gzip', async (bytes) => gzipSync(bytes)],
  // The same two lines, in a frame with a checksum.
  ['zstd', () => Buffer.from('28b52ffd24108100007b2261223a317d0a7b2261223a327d0aeeedacf2', 'hex')],
])('%s that is cut anywhere, changed, or followed by other bytes fails', async (_, pack) => {
  const packed = await pack(Buffer.from('{"a":1}\n{"a":2}\n'));
  const changed = Buffer.from(packed);
  changed[packed.length - 2] ^= 1;
  const damaged = [changed, Buffer.concat([packed, Buffer.from('\0\0\0\0\0'), packed])];
  for (let length = 4; length < packed.length; length++) damaged.push(packed.subarray(0, length));
  for (const bytes of damaged)
    await expect(readFile('data', bytes)).rejects.toThrow('data is damaged or cut short');
});

test.each([
  ['[{"a":1},{"a":2}', 'record 3: the file ends before its array does'],
  ['[{"a":1},{"a":"', 'record 2: the file ends before this record does'],
  ['a,b\nx,y\nx,"y\nx,y\n', 'line 3: a quote opens here and never closes'],
])('%j fails whole, since what is missing cannot be counted', async (content, message) => {
  await expect(readFile('data', content, { splitBytes: 5 })).rejects.toThrow(message);
});
