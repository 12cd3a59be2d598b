import {
  checkLuceneFile,
  decodeSmile,
  encodeSmile,
  smileToPlain,
  withChecksum,
} from '@shardwright/opensearch';
import fc from 'fast-check';
import { expect, test } from 'vitest';

// Every system test has a real node write SMILE and read ours. These cover what small indexes do not produce.
const smile = (hex) => Buffer.from(`3a290a05${hex.replaceAll(' ', '')}`, 'hex');

test('text of every length and kind survives as key and as value', () => {
  const text = fc.oneof(
    fc.string({ maxLength: 80, size: 'max' }),
    fc.string({ unit: 'binary', maxLength: 30, size: 'max' }),
  );
  const property = fc.property(text, text, (key, value) => {
    const tree = new Map([[key, [value]]]);
    expect(decodeSmile(encodeSmile(tree))).toEqual(tree);
  });
  fc.assert(property, { seed: 4, numRuns: 2000 });
});

test('reads a file length past 4 GiB, and a key by its back-reference', () => {
  expect(smileToPlain(decodeSmile(smile('f8 fa 8061 25 0100000000 80 fb fa 40 c1 fb f9')))).toEqual([
    { a: 2 ** 33 },
    { a: -1 },
  ]);
});

test('reads fractions, and whole numbers of any size exactly', () => {
  const [double, float, long, big] = [
    '29 003f7c00000000000000',
    '28 037e000000',
    '25 037f7f7f7f7f7f7f7f be',
    '26 89 003f7f7f7f7f7f7f7f7f03',
  ];
  expect(smileToPlain(decodeSmile(smile(`f8 ${double} ${float} ${long} ${big} f9`)))).toEqual([
    1.5,
    1.5,
    2n ** 63n - 1n,
    2n ** 64n - 1n,
  ]);
});

test('a body that is cut short is an error', () => {
  expect(() => decodeSmile(smile('fa 8061 e0 6162'))).toThrow('cut short');
});

test('a checksum does not depend on where the reads fall', async () => {
  const file = withChecksum(Buffer.from('some Lucene file'));
  for (let cut = 0; cut <= file.length; cut++) {
    expect(await checkLuceneFile([file.subarray(0, cut), file.subarray(cut)])).toMatchObject({
      length: file.length,
      matchesFooter: true,
    });
  }
});
