import { setTimeout } from 'node:timers/promises';
import { PartitionThreads } from '@shardwright/documents';
import { expect, test } from 'vitest';

const INPUT = Buffer.from('{}\noops\n');

function readInput(
  threads,
  { code = undefined, signal = new AbortController().signal, timeoutMs = undefined, ...faults } = {},
) {
  const seen = { rejects: [], sections: [] };
  const host = {
    async *read(_, start, end) {
      yield INPUT.subarray(start, end);
    },
    report: async (_, rejects) => void seen.rejects.push(...rejects),
    save: async ({ sections }) => void seen.sections.push(...sections),
    ...faults,
  };
  const piece = {
    file: { location: 'input', size: INPUT.length },
    reading: { format: 'jsonl' },
    idPrefix: '',
    start: 0,
    end: INPUT.length,
  };
  const layout = { shards: 1, routingShards: 1024, partitionSize: 1 };
  const rules = { index: { name: 'i', mapping: {}, settings: {} }, layout, transform: code && { code } };
  return threads
    .run({ split: 0, pieces: [piece], rules, sizes: new Map() }, host, { signal, timeoutMs })
    .then(({ lines }) => ({ lines, ...seen }));
}

test('threads work, and can be closed at any moment of their start', async () => {
  for (let ms = 0; ms < 200; ms += 20) {
    const early = new PartitionThreads();
    early.warmUp();
    await setTimeout(ms);
    await early.close();
  }
  const threads = new PartitionThreads();
  expect(await readInput(threads)).toMatchObject({
    lines: [2],
    sections: [{ records: [1] }],
    rejects: [{ position: { line: 1 } }],
  });
  const full = new Error('the store is full');
  await expect(readInput(threads, { save: () => Promise.reject(full) })).rejects.toBe(full);
  await threads.close();
});

test("a transform's thread can be stopped at any moment", async () => {
  for (let ms = 0; ms < 600; ms += 60) {
    const run = readInput(new PartitionThreads(), {
      code: 'export default () => { for (;;); }',
      signal: AbortSignal.timeout(ms),
    });
    await expect(run).rejects.toMatchObject({ name: 'TimeoutError' });
  }
});

test.each([
  ['export default () => { for (;;); }', 'ran for more than 1500 ms', { piece: 0, line: 0 }],
  ['export default () => new Promise(() => {})', 'ran for more than 1500 ms', { piece: 0, line: 0 }],
  ['for (;;); export default 1', 'ran for more than 1500 ms', undefined],
  ['export default () => process.exit(3)', 'ended its thread', { piece: 0, line: 0 }],
])('%s is stopped, and its record is known', async (code, what, at) => {
  await expect(readInput(new PartitionThreads(), { code, timeoutMs: 1500 })).rejects.toMatchObject({
    what: expect.stringContaining(what),
    at,
  });
});
