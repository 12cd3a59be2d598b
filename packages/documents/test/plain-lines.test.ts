import { collect } from '@shardwright/base';
import { PartitionThreads, readBlocks } from '@shardwright/documents';
import { KeyPaths, NOT_PLAIN, positionId, QuickScanner, writePositionId } from '@shardwright/inputs';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';

const threads = new PartitionThreads(0);
afterAll(() => threads.close());

/** A sample's limit, however high, keeps a split off the quick way. */
async function partition(bytes, rules, sampleBytes?, reading = { format: 'jsonl' }) {
  const [rejects, spills] = [[], []];
  const host = {
    async *read(_, start, end) {
      yield Buffer.from(bytes.subarray(start, end));
    },
    report: async (_, more) => void rejects.push(...more),
    save: async (spill) => void spills.push(spill),
  };
  const piece = {
    file: { location: 'input', size: bytes.length },
    reading,
    idPrefix: 'prefix',
    start: 0,
    end: bytes.length,
  };
  const request = { split: 0, pieces: [piece], rules, sizes: new Map(), sampleBytes };
  const { lines, records, routed, sourceIndexes } = await threads.run(request, host, {
    signal: new AbortController().signal,
  });
  const blocks = await collect(
    readBlocks(
      spills.map((spill) => Buffer.from(spill.bytes)),
      0,
      'spill',
    ),
  );
  const spilled = blocks.map((block) => block.bytes.toString('latin1'));
  return {
    lines,
    records,
    routed,
    sourceIndexes,
    rejects,
    spilled,
    sections: spills.map(({ sections }) => sections),
  };
}

const noise = fc.constantFrom(...'{}[]",:\\-+.eE0u \t\r\u0001é', 'null', '\\u12', '1e', 'fals');
const key = fc.constantFrom('_id', '_routing', 'id', 'org', 'a', 'abcd', 'abcde', 'a.b', '', 'é', 'i\\u0064');
const keyValue = fc.constantFrom(
  '"x"',
  '"abc"',
  '"key 7"',
  '12',
  '-1',
  '1.5',
  '""',
  'null',
  '"é"',
  '"a\\"b"',
  `"${'k'.repeat(513)}"`,
  '"\u007f"',
);
const value = fc.oneof(keyValue, keyValue, fc.json({ maxDepth: 2 }), fc.constant(`"${'long '.repeat(50)}"`));
const line = fc
  .tuple(
    fc.array(fc.tuple(key, value), { maxLength: 4 }),
    fc.constantFrom('', '', ' '),
    fc.option(fc.tuple(fc.nat(), fc.nat(1), noise), { freq: 2 }),
    fc.constantFrom('\n', '\n', '\r\n', ' \n', '\n\n'),
  )
  .map(([members, space, damage, end]) => {
    const characters = [
      ...`{${members.map(([name, json]) => `"${name}":${space}${json}`).join(`,${space}`)}}`,
    ];
    if (damage) characters.splice(damage[0] % characters.length, damage[1], damage[2]);
    return characters.join('') + end;
  });

const rules = fc.record({
  index: fc
    .constantFrom({}, { dynamic: false }, { properties: { a: { type: 'flat_object' } } })
    .map((mapping) => ({ name: 'i', mapping, settings: {} })),
  layout: fc.constant({ shards: 3, routingShards: 768, partitionSize: 1 }),
  idField: fc.constantFrom(undefined, undefined, 'id', '_id'),
  routingField: fc.constantFrom(undefined, 'org', 'id'),
});

test('the quick way spills, rejects and counts exactly what the usual way does', async () => {
  const property = fc.asyncProperty(
    fc.array(line, { minLength: 40, maxLength: 60 }),
    rules,
    async (lines, chosen) => {
      // Twice, since the quick way takes only records whose keys it has seen.
      const bytes = Buffer.from(lines.join('').repeat(2));
      expect(await partition(bytes, chosen)).toEqual(await partition(bytes, chosen, 1e9));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 120 });
});

test('and so it does with the hits of a cluster', async () => {
  const hit = fc
    .tuple(
      line,
      keyValue,
      fc.option(keyValue),
      fc.constantFrom('', '"_type":"_doc",'),
      fc.constantFrom('', '', '', ',"more":{}'),
    )
    .map(([source, id, routing, type, more]) => {
      const routed = routing === null ? '' : `"_routing":${routing},`;
      return `{"_index":"old",${type}"_id":${id},"_score":null,${routed}"_source":${source.trimEnd()}${more}}\n`;
    });
  const reading = { format: 'hits', isStream: true };
  const property = fc.asyncProperty(
    fc.array(hit, { minLength: 40, maxLength: 60 }),
    rules,
    async (hits, chosen) => {
      const bytes = Buffer.from(hits.join('').repeat(2));
      expect(await partition(bytes, chosen, undefined, reading)).toEqual(
        await partition(bytes, chosen, 1e9, reading),
      );
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 60 });
});

function scan(text, paths?, learns?) {
  const bytes = Buffer.from(`${text}\n    `);
  return new QuickScanner('_id', '_routing').scan(
    new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
    0,
    paths,
    learns,
  );
}

test('the quick scanner takes ordinary records', () => {
  const property = fc.property(
    fc.dictionary(fc.stringMatching(/^[\w .é]*$/), fc.jsonValue({ maxDepth: 0 })),
    (record) => {
      const text = JSON.stringify({ ...record, list: [record, [], {}] });
      expect(scan(text)).toBe(Buffer.byteLength(text));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('a record is known only if each of its keys has had that kind of value in that place', () => {
  const paths = new KeyPaths();
  scan('{"a":{"b":1,"c":null,"d":[]},"abcd":[{"e":"x"}]}', paths, true);
  for (const known of ['{}', '{"a":{}}', '{"abcd":[{"e":2},{}],"a":{"b":"x"}}'])
    expect(scan(known, paths), known).toBe(known.length);
  for (const other of [
    '{"b":1}',
    '{"a":1}',
    '{"a":{"c":1}}',
    '{"a":{"d":[1]}}',
    '{"a":{"b":{}}}',
    '{"abcd":[1]}',
    '{"abcde":[]}',
    '{"a.b":1}',
  ])
    expect(scan(other, paths), other).toBe(NOT_PLAIN);
});

test('an id from a position is the same on both ways, in the largest file', () => {
  const property = fc.property(fc.integer({ min: 0, max: 2 ** 48 - 1 }), (offset) => {
    const bytes = Buffer.alloc(8);
    expect(bytes.toString('latin1', 0, writePositionId(bytes, 0, offset))).toBe(positionId('', offset));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
