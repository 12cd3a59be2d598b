// format-1.tar.gz and format-2.tar.gz hold job folders that the releases with those formats wrote for the job below:
// one finished, and the others stopped at the point that their name says.
import path from 'node:path';
import { build, restore, verify } from 'shardwright';
import { extract } from 'tar';
import { expect, test } from 'vitest';
import { numbered, readJsonl, tempDir } from '../support/files.ts';
import { redisClient, startFleet } from '../support/fleet.ts';
import { call, indexName, NODE } from '../support/opensearch.ts';
import { REPO, until } from '../support/processes.ts';

const DOCUMENTS = numbered(30, (n) => ({
  _id: `d${n}`,
  n: n === 7 ? 'bad' : n,
  ...(n > 20 && { [`late${n}`]: true }),
}));
const SPEC = {
  shards: 2,
  maxRejected: 1,
  mapping: { properties: { n: { type: 'integer' } } },
  sidecar: NODE,
};

async function oldJob(format, jobId) {
  const output = tempDir();
  await extract({ file: `${REPO}test/fixtures/format-${format}.tar.gz`, cwd: output }, [jobId]);
  return path.join(output, jobId);
}

async function expectWhole(job, { records }) {
  expect(records).toEqual({ read: 30, indexed: 29, superseded: 0, dropped: 0, rejected: 1 });
  expect(readJsonl(`${job}/_rejected/_reasons.jsonl`)).toMatchObject([{ line: 8 }]);
  const { index } = await restore(job, { target: NODE, as: indexName() });
  expect(await verify(job, { target: NODE, as: index })).toMatchObject({ ok: true });
  const query = { query_string: { query: 'true', fields: ['late*'] } };
  expect((await call(NODE, 'POST', `/${index}/_count`, { query })).count).toBe(9);
}

test.each([
  [1, 'finished', undefined],
  [1, 'one-shard-built', 'mixed'],
  [1, 'all-shards-built', 'stock'],
  [1, 'uncommitted', 'stock'],
  [2, 'finished', 'direct'],
  [2, 'one-shard-built', 'mixed'],
  [2, 'partitioned', 'columns'],
])('a job of format %i opens whole: %s', async (format, jobId, writer) => {
  const job = await oldJob(format, jobId);
  const result = await build({
    ...SPEC,
    index: `format-${format}`,
    input: DOCUMENTS,
    output: path.dirname(job),
    jobId,
  });
  expect(result.writer).toBe(writer);
  await expectWhole(job, result);
});

test('workers finish a job of format 1, and take orders of that format', async () => {
  const job = await oldJob(1, 'one-shard-built');
  const fleet = await startFleet();
  await fleet.coordinator();
  const { jobId } = await fleet.client.retry(job);
  const redis = redisClient(fleet.redis);
  const [key] = await until(async () => {
    const keys = await redis.keys('*:o????????????????');
    return keys.length > 0 && keys;
  });
  const {
    runsCode: _,
    runsPipelines: __,
    components: ___,
    ...order
  } = JSON.parse(await redis.hget(key, 'data'));
  await redis.hset(key, 'data', JSON.stringify({ ...order, formatVersion: 1 }));
  await fleet.worker();
  await expectWhole(job, await fleet.client.wait(jobId));
});
