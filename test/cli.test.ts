import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { filesBelow, jsonl, numbered, tempDir, writeFile } from './support/files.ts';
import { jobDir, specFor } from './support/jobs.ts';
import { call, count, indexName, NODE } from './support/opensearch.ts';
import { cli, flagsOf, start, startCli, until } from './support/processes.ts';
import { isBulk, proxy } from './support/proxy.ts';

test('the calls that build prints restore the index from a shell, whatever the paths hold', async () => {
  const spec = specFor(numbered(50));
  spec.output += " it's $(x) é";
  const built = await cli(['build', ...flagsOf(spec)]);
  expect(built.stdout).toContain('50 read, 50 indexed, 0 superseded, 0 dropped, 0 rejected');
  expect(built.stderr).toMatch(/build +\[#+\] 100% .* records\/s/);

  const script = built.stdout.split('\n').filter((line) => line.startsWith('  curl'));
  await start('sh', ['-ec', script.join('\n')], { env: { TARGET: NODE } }).done;
  await call(NODE, 'GET', `/_cluster/health/${spec.index}?wait_for_active_shards=2&timeout=60s`);
  expect(await count(NODE, spec.index)).toBe(50);
});

test('a YAML spec with folders, globs and the reply of GET /index; flags override it', async () => {
  const dir = tempDir();
  const index = indexName();
  const body = {
    settings: { number_of_shards: 3 },
    mappings: { properties: { n: { type: 'short' } } },
    aliases: { [`${index}-a`]: {} },
  };
  await call(NODE, 'PUT', `/${index}-old`, body);
  writeFile(dir, 'old.json', JSON.stringify(await call(NODE, 'GET', `/${index}-old`)));
  writeFile(dir, 'folder/deep/part-0', jsonl([{ n: 1 }]));
  writeFile(dir, 'folder/_SUCCESS', 'not a record');
  writeFile(dir, 'more/a.jsonl', jsonl([{ n: 2 }, { n: 3 }]));
  writeFile(dir, 'more/notes.txt', 'not a record');
  const file = writeFile(
    dir,
    'job.yaml',
    `input: [folder, more/*.jsonl]\nindex: wrong\nmapping: old.json\noutput: out\nsidecar: ${NODE}\n`,
  );

  const run = await cli(['build', '--spec', file, '--index', index, '--force-merge', '--json']);
  const result = JSON.parse(run.stdout);
  expect(result.records).toEqual({ read: 3, indexed: 3, superseded: 0, dropped: 0, rejected: 0 });
  expect(result.indexes[0]).toMatchObject({ name: index, mapping: body.mappings, shards: { length: 3 } });
  expect(run.stderr).toContain(`Warning: The aliases (${index}-a) are left out`);
  const marker = JSON.parse(fs.readFileSync(path.join(dir, 'out', result.jobId, '_SUCCESS'), 'utf8'));
  expect(marker).toMatchObject({ formatVersion: 1, jobId: result.jobId, records: result.records });
});

test.each([
  [{ index: '../up' }, '--index'],
  [{ jobId: '../up' }, '--job-id'],
  [{ shards: 'two' }, '--shards'],
  [{ shards: undefined }, '--shards'],
  [{ input: 'nowhere/*.jsonl' }, 'nowhere/*.jsonl'],
  [{ mapping: 'nowhere.json' }, 'nowhere.json'],
  [{ opensearchVersion: '2.19.6' }, 'the sidecar is 3.5.0'],
  [{ targte: 'http://admin:hunter2@127.0.0.1' }, '--targte'],
])('a wrong call exits with 2 and writes nothing: %j', async (change, named) => {
  const spec = specFor(numbered(1));
  const run = await cli(['build', ...flagsOf({ ...spec, ...change }), '--json']);
  expect(run.status).toBe(2);
  expect(JSON.parse(run.stdout).error.message).toContain(named);
  expect(run.stderr).not.toContain('hunter2');
  expect(filesBelow(path.dirname(spec.output))).toEqual(['input.jsonl']);
});

test("failed work exits with 1, and a record's control characters do not reach the terminal", async () => {
  const spec = specFor([{ n: 1 }, { n: '\u001b[2J' }], { shards: 1 });
  const run = await cli(['build', ...flagsOf(spec)]);
  expect(run).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining(`${spec.input} line 2:`),
  });
  expect(run.stderr).toContain('\\u001b[2J');
});

test('SIGTERM stops a build in order and says how to resume', async () => {
  let alias;
  const sidecar = await proxy(NODE, (request) => {
    if (!isBulk(request)) return undefined;
    alias = request.url.split('/')[1];
    return new Promise(() => {});
  });
  const spec = specFor(numbered(10), { shards: 1 });
  const run = startCli(['build', ...flagsOf({ ...spec, sidecar })]);
  await until(() => alias);
  run.child.kill('SIGTERM');
  expect(await run.done).toMatchObject({ status: 1, stderr: expect.stringContaining('--job-id job') });
  expect(await call(NODE, 'GET', `/${alias}*`)).toEqual({});
  expect(filesBelow(jobDir(spec)).filter((name) => name.includes('build-0'))).toEqual([]);
});

test('a build on one machine spends no time on loading the libraries of a fleet', async () => {
  const lister = writeFile(
    tempDir(),
    'list-modules.cjs',
    "process.on('exit', () => require('node:fs').appendFileSync(__filename + '.txt', Object.keys(require.cache).join()));",
  );
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(lister)}` };
  expect((await cli(['build', ...flagsOf(specFor(numbered(5)))], { env })).stdout).toContain('5 indexed');
  const packages = fs.readFileSync(`${lister}.txt`, 'utf8').match(/(?<=node_modules\/)[\w-]+/g);
  expect(packages).toContain('commander');
  expect(packages.filter((name) => ['bullmq', 'ioredis', 'prom-client', 'fastify'].includes(name))).toEqual(
    [],
  );
});
