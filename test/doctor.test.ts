import fs from 'node:fs';
import { doctor } from 'shardwright';
import { expect, test } from 'vitest';
import { freePort } from '../scripts/free-port.js';
import { tempDir } from './support/files.ts';
import { startRedis } from './support/fleet.ts';
import { NODE, OLD_NODE } from './support/opensearch.ts';
import { cli, flagsOf } from './support/processes.ts';
import { credentialsFor, newBucket, s3Proxy } from './support/s3.ts';

const byName = ({ checks }) => Object.fromEntries(checks.map(({ name, ...finding }) => [name, finding]));
const failing = (detail, fix) => ({
  status: 'failed',
  detail: expect.stringContaining(detail),
  fix: expect.stringContaining(fix),
});

test('a sound machine passes every check, and nothing is left behind', async () => {
  const [output, scratchDir] = [tempDir(), tempDir()];
  const flags = { redis: (await startRedis()).url, output, scratchDir, target: NODE, heapMb: 512 };
  const { status, stdout, stderr } = await cli(['doctor', ...flagsOf(flags)]);
  expect(status, stdout + stderr).toBe(0);
  expect([...stdout.matchAll(/^(\w+) +ok /gm)].map(([, name]) => name)).toEqual([
    'java',
    'sidecar',
    'disk',
    'redis',
    'store',
    'target',
  ]);
  expect([fs.readdirSync(output), fs.readdirSync(scratchDir)]).toEqual([[], []]);
});

test('each fault is named with its fix, and none hides another', async () => {
  const careless = await s3Proxy((request) => void delete request.headers['if-none-match']);
  const result = await doctor({
    sidecar: NODE,
    shardBytes: 1e15,
    redis: (await startRedis({ config: 'maxmemory-policy allkeys-lru' })).url,
    output: `s3://${await newBucket()}/builds`,
    outputCredentials: credentialsFor(careless),
    target: OLD_NODE,
  });
  expect(result.ok).toBe(false);
  expect(byName(result)).toMatchObject({
    sidecar: { status: 'ok' },
    disk: failing('free', '2000.0 TB'),
    redis: failing('allkeys-lru', 'noeviction'),
    store: failing('ignores If-None-Match', 'docs/s3.md'),
    target: failing('cannot restore what 3.5.0 builds', '--opensearch-version 2.19.6'),
  });
});

test('what cannot be reached fails the command, and no password is shown', async () => {
  const nowhere = `127.0.0.1:${await freePort()}`;
  const flags = {
    opensearchHome: tempDir(),
    redis: `redis://:hunter2@${nowhere}`,
    target: `http://admin:hunter2@${nowhere}`,
  };
  const run = await cli(['doctor', '--json', ...flagsOf(flags)]);
  expect(run.status).toBe(1);
  expect(byName(JSON.parse(run.stdout))).toMatchObject({
    java: failing('not an OpenSearch distribution', 'Java 21'),
    sidecar: { status: 'skipped' },
    redis: failing(nowhere, '--redis'),
    store: { status: 'skipped' },
    target: failing(nowhere, '--target'),
  });
  expect(run.stdout + run.stderr).not.toContain('hunter2');
});
