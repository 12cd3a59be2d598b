import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { Queue, QueueEvents } from 'bullmq';
import { build, compare, createClient, exportCluster } from 'shardwright';
import { expect, onTestFinished, test } from 'vitest';
import { filesBelow, jsonl, numbered, readJsonl, tempDir, writeFile } from '../support/files.ts';
import { expectExactDocuments, holdingSidecar, jobOf, startFleet, statesOf } from '../support/fleet.ts';
import { failureOf, specFor } from '../support/jobs.ts';
import { call, indexName, NODE } from '../support/opensearch.ts';
import { cli, flagsOf, until } from '../support/processes.ts';
import { isBulk, proxy } from '../support/proxy.ts';
import { isPage, ordersOn } from '../support/source.ts';

const workersOf = ({ attempts }, kind) =>
  new Set(attempts.flatMap(({ task, worker }) => (task.startsWith(kind) && worker) || []));

test('an export, a load and a comparison run on two workers by every way in, and end as their commands do', async () => {
  const { spec: source, write } = await ordersOn(NODE, { length: 600 });
  const [dir, fleet] = [tempDir(), await startFleet()];
  const rules = { allowRead: dir, allowWrite: dir, allowHost: new URL(NODE).host };
  const [{ url }] = await Promise.all([fleet.coordinator(rules), fleet.worker(), fleet.worker()]);
  const submit = (flags, ...more) =>
    cli(['submit', '--redis', fleet.redis, ...flagsOf(flags), '--wait', ...more]);

  const exporting = { input: source.input, output: `${dir}/export`, batchField: 'at', splitBytes: 6000 };
  const first = await submit({ operation: 'export', ...exporting, batch: '2024-01' });
  expect(first.stdout, first.stderr).toMatch(/not finished, with 200 documents/);
  const started = await fleet.client.submit({ operation: 'export', ...exporting });
  expect(await fleet.client.wait(started.jobId)).toEqual(await exportCluster(exporting));
  const status = await fleet.client.status(started.jobId);
  expect([status.operation, status.result.documents, workersOf(status, 'export').size]).toEqual([
    'export',
    600,
    2,
  ]);
  expect(filesBelow(`${dir}/export`).filter((name) => name.startsWith('_temporary'))).toEqual([]);

  const live = { index: source.index, target: NODE, output: `${dir}/jobs`, splitBytes: 1500 };
  const connection = { host: '127.0.0.1', port: fleet.server.port };
  const [queue, events] = [
    new Queue('shardwright-jobs', { connection }),
    new QueueEvents('shardwright-jobs', { connection }),
  ];
  onTestFinished(() => Promise.all([queue.close(), events.close()]));
  await events.waitUntilReady();
  const loading = { operation: 'load', ...live, input: exporting.output, createIndex: true, loadId: 'first' };
  expect(await (await queue.add('load', loading)).waitUntilFinished(events)).toMatchObject({
    loadId: 'first',
    results: { created: 600 },
  });
  expect((await cli(['status', 'first', '--redis', fleet.redis])).stdout).toContain('The load is done.');

  const overHttp = await createClient({ coordinator: url });
  const comparing = { operation: 'compare', ...live, input: source.input, splitBytes: 20_000 };
  const { jobId } = await overHttp.submit(comparing);
  expect(await overHttp.wait(jobId)).toMatchObject({ ok: true, compared: 600 });

  await write([
    { delete: { _id: 'o1' } },
    { index: { _id: 'new' } },
    { n: 1 },
    { update: { _id: 'o2' } },
    { doc: { n: 0 } },
  ]);
  const differing = await submit(
    { ...comparing, report: `${dir}/report.jsonl`, deletes: `${dir}/deletes` },
    '--json',
  );
  const { operation: _, ...here } = comparing;
  expect([differing.status, JSON.parse(differing.stdout)], differing.stderr).toEqual([
    1,
    await compare(here),
  ]);
  expect(
    readJsonl(`${dir}/report.jsonl`)
      .map(({ kind, id }) => `${kind} ${id}`)
      .sort(),
  ).toEqual(['different o2', 'extra o1', 'missing new']);
  expect(readJsonl(`${dir}/deletes`)).toMatchObject([{ delete: { _id: 'o1' } }]);

  const since = await submit({ operation: 'load', ...live, input: source.input, since: exporting.output });
  expect(since.stdout, since.stderr).toMatch(/1 created/);
  expect(
    await fleet.client.wait((await fleet.client.submit({ ...comparing, sample: 30 })).jobId),
  ).toMatchObject({ ok: false, isSample: true, compared: 30 });

  for (const outside of [{ report: `${tempDir()}/report` }, { target: 'http://127.0.0.1:1' }])
    expect((await failureOf(overHttp.submit({ ...comparing, ...outside }))).code).toBe('NOT_ALLOWED');
  expect((await failureOf(overHttp.submit({ ...loading, loadId: 'other', since: tempDir() }))).code).toBe(
    'NOT_ALLOWED',
  );
  expect((await failureOf(overHttp.submit({ ...comparing, jobId: 'first' }))).message).toContain('operation');
  expect(await submit({ operation: 'export', ...exporting, shards: 2 })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('shards'),
  });
});

test('a load on workers keeps the order of each id through a paused worker, and sends no recorded bulk again', async () => {
  const index = indexName();
  await call(NODE, 'PUT', `/${index}`);
  const landed = [];
  let paused;
  const fleet = await startFleet();
  const [, worker] = await Promise.all([fleet.coordinator(), fleet.worker({ lockMs: 2000 })]);
  const target = await proxy(NODE, async (request, forward) => {
    if (!isBulk(request)) return undefined;
    const reply = await forward();
    landed.push(
      ...request.body
        .toString()
        .trimEnd()
        .split('\n')
        .filter((_, line) => line % 2 === 1)
        .map((line) => JSON.parse(line).n),
    );
    if (landed.length > 300) paused ??= worker.child.kill('SIGSTOP');
    return reply;
  });
  const { input, output } = specFor(numbered(1500, (n) => ({ _id: `d${n % 100}`, n })));
  await fleet.client.submit({
    operation: 'load',
    input,
    output,
    index,
    target,
    jobId: 'job',
    splitBytes: 9000,
    bulkDocs: 20,
  });
  await until(() => paused);
  await fleet.worker();
  await fleet.statusWhen('job', ({ attempts }) => attempts.some(({ state }) => state === 'failed'));
  // It wakes up while the other is at the same bands.
  const before = landed.length;
  await until(() => landed.length > before + 300);
  worker.child.kill('SIGCONT');

  expect((await fleet.client.wait('job')).records).toMatchObject({ read: 1500, indexed: 1500 });
  const latest = new Map();
  const late = landed.filter((n) => n < (latest.get(n % 100) ?? 0) || !latest.set(n % 100, n));
  expect([late, new Set(landed).size]).toEqual([[], 1500]);
  // At most the one bulk that each of its tasks had on the way.
  expect(landed.length - 1500).toBeLessThanOrEqual(4 * 20);
  const { hits } = await call(NODE, 'POST', `/${index}/_search`, { size: 200, sort: ['n'] });
  expect(hits.hits.map(({ sort }) => sort[0])).toEqual(numbered(100, (n) => 1400 + n));
});

test('a load that meets a conflict fails, and its retry sets just that record aside', async () => {
  const index = indexName();
  await call(NODE, 'PUT', `/${index}/_doc/d7`, { n: -1 });
  const fleet = await startFleet();
  await Promise.all([fleet.coordinator(), fleet.worker()]);
  const { input, output } = specFor(numbered(40));
  await fleet.client.submit({
    operation: 'load',
    input,
    output,
    index,
    target: NODE,
    loadId: 'job',
    action: 'create',
    bulkDocs: 15,
  });
  expect((await failureOf(fleet.client.wait('job'))).message).toContain('line 8');
  const { stdout, stderr } = await cli([
    'retry',
    'job',
    '--redis',
    fleet.redis,
    '--max-rejected',
    '1',
    '--wait',
    '--json',
  ]);
  const { results, rejectedFiles } = JSON.parse(stdout);
  expect([results, readJsonl(rejectedFiles.reasons).map(({ line }) => line)], stderr).toEqual([
    { created: 39 },
    [8],
  ]);
});

test('the workers of an export share one limit, a killed one is made up for, and the job resumes from its folder', async () => {
  const { name } = await ordersOn(NODE, { length: 900 });
  const pages = [];
  const source = await proxy(NODE, async (request, forward) => {
    if (!isPage(request)) return undefined;
    const reply = await forward();
    pages.push({ at: performance.now(), documents: reply.json.hits.hits.length });
    return { ...reply, json: undefined };
  });
  const fleet = await startFleet();
  const [, worker] = await Promise.all([fleet.coordinator(), fleet.worker(), fleet.worker()]);
  const output = `${tempDir()}/orders`;
  await fleet.client.submit({
    operation: 'export',
    input: `${source}/${name}`,
    output,
    jobId: 'job',
    splitBytes: 8000,
    maxDocsPerSecond: 40,
    pageSize: 10,
  });
  await until(() => pages.length >= 24);
  // Each of the eight readers at the most takes a page before it pays for it, and a second can be made up.
  const seconds = (pages.at(-1).at - pages[0].at) / 1000;
  expect(pages.reduce((total, page) => total + page.documents, 0)).toBeLessThanOrEqual(
    40 * (seconds + 1) + 8 * 10,
  );
  expect(workersOf(await fleet.client.status('job'), 'export').size).toBe(2);
  worker.child.kill('SIGKILL');
  await fleet.client.cancel('job');
  await fleet.statusWhen('job', ({ state }) => state === 'cancelled');
  await cli(['throttle', output, '--max-docs-per-second', '0', '--page-size', '100']);

  const resumed = await cli(['retry', output, '--redis', fleet.redis, '--wait']);
  expect(resumed.stdout, resumed.stderr).toContain('is done, with 900 documents');
  expect((await build({ ...specFor(''), input: output })).records).toMatchObject({ read: 900, indexed: 900 });
});

test('two workers share one shard, and a killed worker costs one part', async () => {
  const [fleet, gate] = [await startFleet(), await holdingSidecar()];
  const [, doomed] = await Promise.all([fleet.coordinator(), fleet.worker({ sidecar: gate.url })]);
  await fleet.client.submit(jobOf(2000, { shards: 1, partBytes: 6000 }));
  await gate.releaseNext();
  await until(() => new Set(gate.held).size === 2);
  const { shards, tasks } = await fleet.statusWhen(
    'job',
    ({ tasks, queue }) => tasks.build.committed === 1 && queue.running === 1,
  );
  expect([shards[0].states, shards[0].parts, tasks.build.total]).toEqual(['r', [4], 4]);
  doomed.child.kill('SIGKILL');
  await fleet.worker();
  await expectExactDocuments(await fleet.client.wait('job'), 2000);
  const status = await fleet.client.status('job');
  expect(numbered(4, (part) => statesOf(status, `build-${part}`).join()).sort()).toEqual([
    'committed',
    'committed',
    'committed',
    'failed,committed',
  ]);
  expect(workersOf(status, 'build').size).toBe(2);
});

test('a comparison too large for memory is matched through the scratch disk', async () => {
  const index = indexName();
  await call(NODE, 'PUT', `/${index}/_doc/d5?refresh=true`, { n: 6 });
  const input = writeFile(tempDir(), 'input.jsonl', gzipSync(jsonl(numbered(310_000))));
  const report = `${tempDir()}/report.jsonl`;
  expect(await compare({ input, index, target: NODE, report })).toMatchObject({
    compared: 310_000,
    missing: { count: 309_999 },
    different: { count: 1 },
  });
  expect(new Set(readJsonl(report).map(({ id }) => id)).size).toBe(310_000);
  fs.rmSync(report);
});
