import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { build, compare, exportCluster, load, throttle } from 'shardwright';
import { describe, expect, test } from 'vitest';
import { exportedLinesIn } from './support/exported.ts';
import { filesBelow, numbered, tempDir } from './support/files.ts';
import { buildAndRestore, failureOf } from './support/jobs.ts';
import { call, NODE, OLD_NODE, rawSource } from './support/opensearch.ts';
import { cli, startCli, until } from './support/processes.ts';
import { proxy } from './support/proxy.ts';
import { credentialsFor, newBucket } from './support/s3.ts';
import { isPage, orderOf, ordersOn } from './support/source.ts';

function idsIn(folder) {
  return exportedLinesIn(folder)
    .map((line) => JSON.parse(line)._id)
    .sort();
}

const allIds = (length) => numbered(length, (n) => `o${n}`).sort();

test('an export on S3 is built with its own mapping and settings, and a load catches up from it', async () => {
  const { write, spec } = await ordersOn();
  const credentials = credentialsFor();
  const output = `s3://${await newBucket()}/orders`;
  const exported = await exportCluster({
    input: spec.input,
    output,
    outputCredentials: credentials,
    splitBytes: 5000,
  });
  expect(exported).toMatchObject({ isFinished: true, documents: 300 });
  const { indexes } = await buildAndRestore({
    ...spec,
    input: output,
    inputCredentials: credentials,
    shards: undefined,
  });
  expect([
    indexes[0].shards.length,
    indexes[0].mapping.properties.tenant,
    indexes[0].settings['index.refresh_interval'],
  ]).toEqual([3, { type: 'keyword' }, '-1']);
  expect(await rawSource(NODE, spec.index, 'o5')).toBe(orderOf(5));

  await write([{ index: { _id: 'late' } }, orderOf(300)]);
  const live = { input: spec.input, index: spec.index, target: NODE };
  expect((await load({ ...live, since: output, outputCredentials: credentials })).results).toEqual({
    created: 1,
  });
  expect((await compare(live)).ok).toBe(true);
});

test('batches run on different nights, one is run again, and a document that moves between them is kept', async () => {
  const { name, write, spec } = await ordersOn(NODE, { length: 90 });
  await write([{ index: { _id: 'undated' } }, { n: -1 }]);
  const output = `${tempDir()}/export`;
  const flags = ['export', '--input', spec.input, '--output', output, '--batch-field', 'at'];
  expect((await cli([...flags, '--batch', '2024-01'])).stdout).toMatch(
    /not finished.*\n +2024-01 +30\n +2024-02 +to do\n +2024-03 +to do\n +other +to do/,
  );
  expect(fs.existsSync(`${output}/2024-01/_SUCCESS`)).toBe(true);
  expect((await failureOf(build({ ...spec, input: output }))).message).toContain('is not finished');
  expect((await build({ ...spec, input: `${output}/2024-01`, jobId: 'january' })).records.indexed).toBe(30);

  await write([{ update: { _id: 'o1' } }, { doc: { at: '2024-01-20' } }]);
  await call(NODE, 'POST', `/${name}/_refresh`);
  const january = fs.statSync(`${output}/2024-01/part-000000.jsonl.gz`).mtimeMs;
  expect((await cli(flags)).stdout).toContain('is done, with 91 documents');
  expect([idsIn(`${output}/tail`), fs.statSync(`${output}/2024-01/part-000000.jsonl.gz`).mtimeMs]).toEqual([
    ['o1'],
    january,
  ]);

  await write([{ update: { _id: 'o2' } }, { doc: { n: 1002 } }, { delete: { _id: 'o5' } }]);
  await call(NODE, 'POST', `/${name}/_refresh`);
  expect((await cli([...flags, '--batch', '2024-03', '--again'])).stdout).toContain(
    'is done, with 90 documents',
  );
  await buildAndRestore({ ...spec, input: output });
  expect(await compare({ input: spec.input, index: spec.index, target: NODE })).toMatchObject({
    ok: true,
    compared: 90,
  });

  expect((await cli([...flags, '--batch', '2024-09'])).stderr).toContain('has no batch 2024-09');
  expect((await cli([...flags, '--query', 'n:1'])).stderr).toContain('an export of another source');
  const byNumber = await exportCluster({
    input: spec.input,
    output: `${output}-n`,
    batchField: 'n',
    batchBy: 50,
  });
  expect(byNumber.batches.map(({ name }) => name)).toEqual(['-50', '0', '50', '1000', 'tail']);
  expect(
    (await failureOf(exportCluster({ input: spec.input, output: `${output}/2024-01` }))).message,
  ).toContain('holds other files');
});

test('a killed export resumes with the parts that it lacks', async () => {
  const { name } = await ordersOn(NODE);
  let pages = 0;
  let holdFrom = 4;
  const url = await proxy(NODE, async (request) =>
    isPage(request) && ++pages >= holdFrom ? until(() => holdFrom > 1000).then(() => 'drop') : undefined,
  );
  const output = tempDir();
  const flags = [
    'export',
    '--input',
    `${url}/${name}`,
    '--output',
    output,
    '--split-bytes',
    '8000',
    '--readers',
    '1',
    '--json',
  ];
  const first = startCli(flags);
  await until(() => pages === 4);
  first.child.kill('SIGKILL');
  await first.done;
  [pages, holdFrom] = [0, 10_000];
  expect(JSON.parse((await cli(flags)).stdout).documents).toBe(300);
  expect(idsIn(output)).toEqual(allIds(300));
  expect(pages).toBe(filesBelow(output).filter((file) => file.endsWith('.gz')).length - 3);
});

describe.each([
  ['a point in time', false],
  ['a scroll', true],
])('with %s', (_, refusesPointInTime) => {
  /** Exports one shard in pages of 10 through a proxy that spoils the third. */
  async function exportDespite(fault, { always = false } = {}) {
    const { name } = await ordersOn(OLD_NODE, { length: 55, shards: 1 });
    const seen = { pages: 0, scrolls: 0, opened: [] };
    const url = await proxy(OLD_NODE, async (request, forward) => {
      if (refusesPointInTime && request.url.includes('point_in_time'))
        return { status: 405, json: { error: 'no handler' } };
      if (!isPage(request)) return undefined;
      if (request.url.includes('scroll')) seen.scrolls++;
      return ++seen.pages === 3 || (always && seen.pages > 3) ? fault(request, forward) : undefined;
    });
    const output = tempDir();
    const outcome = await exportCluster({ input: `${url}/${name}`, output, pageSize: 10 }).catch(
      (error) => error,
    );
    expect(seen.scrolls > 0).toBe(refusesPointInTime);
    const { indices } = await call(OLD_NODE, 'GET', `/${name}/_stats/search`);
    return { outcome, output, openViews: indices[name].total.search.open_contexts };
  }
  const changed = (change) => async (_, forward) => {
    const reply = await forward();
    change(reply.json);
    return reply;
  };

  test.each([
    ['a reply that is dropped', (_, forward) => forward().then(() => 'drop')],
    [
      'a failed shard',
      changed(
        (reply) => Object.assign(reply._shards, { failed: 1, successful: 0 }) && reply.hits.hits.splice(3),
      ),
    ],
    [
      'a search that timed out',
      changed((reply) => Object.assign(reply, { timed_out: true }).hits.hits.splice(3)),
    ],
    ['an early empty page', changed((reply) => reply.hits.hits.splice(0))],
    [
      'a page that is skipped',
      async (request, forward) => {
        const { json } = await forward();
        const body = JSON.parse(request.body);
        return forward({
          body: JSON.stringify(body.pit ? { ...body, search_after: json.hits.hits.at(-1).sort } : body),
        });
      },
    ],
    ['a 429', () => ({ status: 429, json: { error: { type: 'rejected_execution_exception' } } })],
    [
      'a cursor that has expired',
      async (request, forward) => {
        const { pit, scroll_id } = JSON.parse(request.body);
        await call(
          OLD_NODE,
          'DELETE',
          pit ? '/_search/point_in_time' : '/_search/scroll',
          pit ? { pit_id: [pit.id] } : { scroll_id },
        );
        return forward();
      },
    ],
  ])('%s loses and repeats no document, and leaves no cursor open', async (_, fault) => {
    const { outcome, output, openViews } = await exportDespite(fault);
    expect([outcome.documents, idsIn(output), openViews], outcome.message).toEqual([55, allIds(55), 0]);
  });

  test('pages that stay empty fail the export, which shows both counts', async () => {
    const { outcome, output } = await exportDespite(
      changed((reply) => reply.hits.hits.splice(0)),
      { always: true },
    );
    expect(outcome.message).toContain('counted 55 documents and gave 0');
    expect(filesBelow(output).filter((name) => /_SUCCESS|\.gz$/.test(name))).toEqual([]);
  });
});

test('nothing is read outside the window, which can be opened while the export waits', async () => {
  const { name } = await ordersOn(NODE, { length: 20 });
  let pages = 0;
  const url = await proxy(NODE, (request) => {
    if (isPage(request)) pages++;
  });
  const hourIn = (hours) =>
    `${new Date(Date.now() + hours * 3.6e6).toLocaleTimeString('en-GB', { timeZone: 'Asia/Tokyo', hour: '2-digit' })}:00`;
  const output = tempDir();
  const run = startCli([
    'export',
    '--input',
    `${url}/${name}`,
    '--output',
    output,
    '--window',
    `${hourIn(2)}-${hourIn(-1)}`,
    '--time-zone',
    'Asia/Tokyo',
  ]);
  await until(() => run.stderr.includes('waiting for the window'));
  await setTimeout(1000);
  expect(pages).toBe(0);
  expect(await throttle(output, { window: `${hourIn(-1)}-${hourIn(2)}` })).toMatchObject({
    timeZone: 'Asia/Tokyo',
  });
  expect([(await run.done).status, idsIn(output)]).toEqual([0, allIds(20)]);
});
