// The fixture has repositories that real servers wrote, of indexes made by `indexWithHistory`, with the SHA-256 of what
// `documentsOn` returned there. They are of servers that CI cannot start: the oldest needs Java 8, and OpenSearch's
// zstd codecs are in a plugin that Maven lacks. The others add the formats of Lucene 8.5 and 8.7.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { crc32 } from 'node:zlib';
import { decodeId, joinChecksums, writePlainId } from '@shardwright/opensearch';
import fc from 'fast-check';
import { extract } from 'tar';
import { expect, test } from 'vitest';
import { documentsExported } from '../../../test/support/exported.ts';
import { filesBelow, tempDir } from '../../../test/support/files.ts';
import { REPO } from '../../../test/support/processes.ts';

function fixture() {
  const cwd = tempDir();
  extract({ file: `${REPO}test/fixtures/source-snapshots.tar.gz`, cwd, sync: true });
  return { dir: cwd, digests: JSON.parse(fs.readFileSync(`${cwd}/digests.json`, 'utf8')) };
}

async function digestOf(spec) {
  const documents = await documentsExported(spec);
  return createHash('sha256').update(documents.join('\n')).digest('hex');
}

test('each index gives what its server returned, however it is cut', async () => {
  const { dir, digests } = fixture();
  expect(Object.keys(digests)).toHaveLength(4);
  for (const [server, indexes] of Object.entries(digests))
    for (const [sourceIndex, digest] of Object.entries(indexes))
      for (const splitBytes of [undefined, 5000])
        expect(
          await digestOf({ input: `${dir}/${server}`, sourceIndex, splitBytes }),
          `${server} ${sourceIndex}`,
        ).toBe(digest);
});

test('no damage to any file changes a document in silence', async () => {
  const { dir, digests } = fixture();
  const input = `${dir}/elasticsearch-7.10.2`;
  // The root is plain JSON without a checksum. What it says is only where to find the rest.
  const files = filesBelow(input).filter((name) => !/^index/.test(name));
  const outcomes = new Set();
  const damage = fc.record({
    name: fc.constantFrom(...files),
    at: fc.nat(),
    isLost: fc.nat(4).map((n) => n === 0),
  });
  const property = fc.asyncProperty(damage, async ({ name, at, isLost }) => {
    const file = `${input}/${name}`;
    const sound = fs.readFileSync(file);
    const damaged = Buffer.from(sound);
    damaged[at % damaged.length] ^= 0x10;
    if (isLost) fs.rmSync(file);
    else fs.writeFileSync(file, damaged);
    const outcome = await digestOf({ input, sourceIndex: 'fast', splitBytes: 10_000 }).catch(
      (error) => error,
    );
    fs.writeFileSync(file, sound);
    if (outcome instanceof Error)
      expect([outcome.code, outcome.message]).toEqual([
        expect.stringMatching(/CORRUPT|INPUT_FAILED/),
        expect.stringContaining(file),
      ]);
    else expect(outcome).toBe(digests['elasticsearch-7.10.2'].fast);
    outcomes.add(outcome instanceof Error);
  });
  await fc.assert(property, { seed: 16, numRuns: 60 });
  expect(outcomes.size).toBe(2);
});

test('vectors that k-NN has masked are refused, and others are read', async () => {
  const input = `${fixture().dir}/opensearch-3.5.0-knn`;
  await expect(documentsExported({ input, sourceIndex: 'masked' })).rejects.toThrow(
    'masked has its vectors masked in the stored _source (v)',
  );
  expect(await documentsExported({ input, sourceIndex: 'unmasked' })).toEqual([
    '1 undefined {"v":[1.5,2],"a":1}',
  ]);
});

test('hashed shard paths are found above a base path', async () => {
  const { dir, digests } = fixture();
  const top = `${dir}/opensearch-3.5.0`;
  // This is how the same repository lies in a bucket under base_path a/b.
  fs.mkdirSync(`${top}/a/b`, { recursive: true });
  for (const name of fs.readdirSync(top).filter((one) => one !== 'a')) {
    const isHash = name.length === 15 && fs.existsSync(`${top}/${name}/indices`);
    if (isHash) fs.mkdirSync(`${top}/${name}/a/b`, { recursive: true });
    if (isHash) fs.renameSync(`${top}/${name}/indices`, `${top}/${name}/a/b/indices`);
    else fs.renameSync(`${top}/${name}`, `${top}/a/b/${name}`);
  }
  for (const name of fs.readdirSync(`${top}/a/b/snapshot_shard_paths`)) {
    const file = `${top}/a/b/snapshot_shard_paths/${name}`;
    fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replaceAll('/indices/', '/a/b/indices/'));
  }
  expect(await digestOf({ input: `${top}/a/b`, sourceIndex: 'zstd' })).toBe(digests['opensearch-3.5.0'].zstd);
  fs.renameSync(`${top}/a/b`, `${dir}/alone`);
  await expect(digestOf({ input: `${dir}/alone`, sourceIndex: 'zstd' })).rejects.toThrow(
    'keeps its shards outside its own folder',
  );
});

test('an id is written as bytes just as it is decoded', () => {
  const digits = fc
    .stringMatching(/^\d{1,40}$/)
    .map((id) => Buffer.from(`fe${id}${id.length % 2 ? 'f' : ''}`, 'hex'));
  const text = fc
    .string({ minLength: 1, unit: 'grapheme' })
    .map((id) => Buffer.concat([Buffer.of(0xff), Buffer.from(id)]));
  const base64 = fc
    .uint8Array({ minLength: 1 })
    .map((id) => Buffer.of(...(id[0] >= 0xfd ? [0xfd] : []), ...id));
  const output = Buffer.alloc(1032);
  const property = fc.property(fc.oneof(digits, text, base64), (stored) => {
    expect(output.toString('utf8', 0, writePlainId(stored, 0, stored.length, output))).toBe(
      decodeId(stored, 0, stored.length),
    );
  });
  fc.assert(property, { seed: 16, numRuns: 1000 });
});

test('the checksums of two runs join to that of both', () => {
  const bytes = fc.uint8Array({ minLength: 1, maxLength: 5000, size: 'max' });
  const property = fc.property(bytes, bytes, (a, b) => {
    expect(joinChecksums(crc32(a), crc32(b), b.length)).toBe(crc32(Buffer.concat([a, b])));
  });
  fc.assert(property, { seed: 16 });
});
