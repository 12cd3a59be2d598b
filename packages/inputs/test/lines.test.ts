import { collect } from '@shardwright/base';
import { countLinesBefore, cutSplits, readLineChunks } from '@shardwright/inputs';
import fc from 'fast-check';
import { expect, test } from 'vitest';

async function* inReads(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

const content = fc
  .array(fc.constantFrom('a', 'bcdefg', '😀', '\u2028', '\n', '\n', '\r\n'), { maxLength: 40 })
  .map((parts) => Buffer.from(parts.join('')));
const small = fc.integer({ min: 1, max: 30 });

test('wherever splits, reads and chunks fall, every line is read once, intact and at its offset', async () => {
  const property = fc.asyncProperty(
    fc.array(content, { maxLength: 3 }),
    small,
    small,
    small,
    small,
    async (files, splitBytes, readBytes, chunkBytes, maxLineBytes) => {
      const found = files.map(() => []);
      for (const split of await cutSplits(
        files.map(({ length }) => ({ file: { size: length }, reading: { format: 'jsonl' } })),
        splitBytes,
      )) {
        expect(split.reduce((bytes, { start, end }) => bytes + end - start, 0)).toBeLessThanOrEqual(
          splitBytes,
        );
        for (const piece of split) {
          const file = files[piece.file];
          expect(await countLinesBefore(inReads(file.subarray(0, piece.start), readBytes))).toBe(
            found[piece.file].length,
          );
          const readFrom = (offset) => inReads(file.subarray(offset), readBytes);
          for (const { offset, bytes } of await collect(
            readLineChunks(readFrom, piece, { chunkBytes, maxLineBytes }),
          )) {
            found[piece.file].push(...(bytes ? linesOf(bytes, offset) : [[offset, undefined]]));
          }
        }
      }
      const withinLimit = ([offset, line]) => [offset, line.length > maxLineBytes ? undefined : line];
      expect(found).toEqual(files.map((file) => linesOf(file, 0).map(withinLimit)));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 1500 });
});

function linesOf(bytes, offset) {
  return [...bytes.toString('latin1').matchAll(/[^\n]*\n|[^\n]+/g)].map((match) => [
    offset + match.index,
    match[0],
  ]);
}
