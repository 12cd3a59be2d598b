import { setTimeout } from 'node:timers/promises';
import { PartitionThreads } from '@shardwright/job';
import { expect, test } from 'vitest';

test('threads work, and can be closed at any moment of their start', async () => {
  for (let ms = 0; ms < 200; ms += 20) {
    const early = new PartitionThreads();
    await setTimeout(ms);
    await early.close();
  }
  const threads = new PartitionThreads();
  const layout = { shards: 1, routingShards: 1024, partitionSize: 1 };
  const bytes = new TextEncoder().encode('{}\noops\n');
  const result = await threads.run({ bytes, layout, idPrefix: '', offset: 0, piece: 0, firstLine: 0 });
  await threads.close();
  expect(result).toMatchObject({ lines: 2, blocks: [{ shard: 0, records: 1 }], rejects: [{ line: 1 }] });
});
