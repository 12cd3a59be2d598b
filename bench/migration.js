// Measures how closely two workers hold one rate limit, and Node's memory as the source grows tenfold.
// docs/performance.md has the method.

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { createClient, restore, startSidecar } from 'shardwright';
import { CORPORA, writeCorpus } from './corpora.js';
import { bulksOf, call, liveLoad } from './live-load.js';

const SHARDS = 4;
const LIMITED_SECONDS = 30;
const TARGETS = { rateError: 0.1, memoryGrowth: 1.2 };

const { values: flags } = parseArgs({
  options: { mb: { type: 'string', default: '100' }, json: { type: 'boolean' } },
});
const megabytes = Number(flags.mb);
const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const CLI = here('../bin/shardwright.js');
const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'shardwright-bench-'));
const cleanUps = [() => fs.rmSync(dir, { recursive: true, force: true })];

async function fillSource(url, index, mb) {
  const input = path.join(dir, 'input.jsonl');
  const documents = writeCorpus('articles', mb * 1e6, input);
  await liveLoad(url, index, {
    mapping: CORPORA.articles.mapping,
    shards: SHARDS,
    bulks: bulksOf(input, 5e6),
    inFlight: 2,
  });
  fs.rmSync(input);
  return documents;
}

async function startService(command, args, isReady) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'ignore'] });
  cleanUps.push(() => child.kill());
  for await (const line of createInterface({ input: child.stdout })) if (isReady.test(line)) return child;
  throw new Error(`${command} ${args.join(' ')} did not start`);
}

async function listen(listener) {
  const server = http.createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

/** Stands before the source, and notes each page as it leaves. */
async function meterBefore(url, pages) {
  const server = await listen(async (request, response) => {
    const body = await buffer(request);
    const [reply] = await once(
      http.request(url + request.url, { method: request.method, headers: request.headers }).end(body),
      'response',
    );
    const bytes = await buffer(reply);
    if (body.includes('"pit"'))
      pages.push({
        at: performance.now(),
        bytes: bytes.length,
        documents: JSON.parse(bytes).hits.hits.length,
      });
    response.writeHead(reply.statusCode, reply.headers).end(bytes);
  });
  cleanUps.push(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

async function measureLimits(url, documents) {
  const probe = await listen();
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const redis = `redis://127.0.0.1:${port}`;
  const services = [
    await startService(
      'redis-server',
      ['--bind', '127.0.0.1', '--port', port, '--save', ''],
      /Ready to accept/,
    ),
  ];
  for (const args of [
    ['coordinator', '--port', 0],
    ['worker', '--sidecar', url],
    ['worker', '--sidecar', url],
  ]) {
    services.push(await startService(process.execPath, [CLI, ...args, '--redis', redis], /is ready/));
  }
  const client = await createClient({ redis });
  const pages = [];
  const input = `${await meterBefore(url, pages)}/small`;
  const results = [];
  for (const [unit, field, total] of [
    ['documents', 'maxDocsPerSecond', documents],
    ['bytes', 'maxBytesPerSecond', megabytes * 1e6],
  ]) {
    const limit = Math.round(total / LIMITED_SECONDS);
    pages.length = 0;
    const { jobId } = await client.submit({
      input,
      index: 'limited',
      output: dir,
      splitBytes: megabytes * 5e4,
      [field]: limit,
    });
    const { records } = await client.wait(jobId);
    const readers = (await client.status(jobId)).attempts
      .filter(({ task, worker }) => task.startsWith('partition') && worker)
      .map(({ worker }) => worker);
    if (records.indexed !== documents || new Set(readers).size !== 2)
      throw new Error(
        `${new Set(readers).size} workers indexed ${records.indexed} of ${documents} documents`,
      );
    const full = pages.filter((page) => page.documents > 0);
    const amountOf = (some) => some.reduce((amount, page) => amount + page[unit], 0);
    const rate = amountOf(full) / ((full.at(-1).at - full[0].at) / 1000);
    const busiest = Math.max(
      ...full.map(({ at }) => amountOf(full.filter((page) => page.at >= at && page.at < at + 10_000)) / 10),
    );
    results.push({ unit, limit, rate, busiest });
    fs.rmSync(path.join(dir, jobId), { recursive: true });
  }
  client.close();
  for (const service of services.reverse()) service.kill();
  return results;
}

async function measureMemory(url, index, documents) {
  const usageFile = path.join(dir, 'usage.json');
  const run = async (command, options, countOf) => {
    const args = [
      '--import',
      here('report-usage.js'),
      CLI,
      command,
      '--json',
      `--input=${url}/${index}`,
      ...Object.entries(options).map(([flag, value]) => `--${flag}=${value}`),
    ];
    const started = performance.now();
    const { stdout } = await promisify(execFile)(process.execPath, args, {
      env: { ...process.env, BENCH_USAGE_FILE: usageFile },
    });
    if (countOf(JSON.parse(stdout)) !== documents)
      throw new Error(`${command} did not take all ${documents} documents`);
    const result = {
      command,
      seconds: (performance.now() - started) / 1000,
      ...JSON.parse(fs.readFileSync(usageFile, 'utf8')),
    };
    console.error(index, result);
    return result;
  };
  const output = path.join(dir, 'out');
  const exported = await run('export', { output: `${output}/export` }, (result) => result.documents);
  const built = await run(
    'build',
    { output, 'job-id': 'job', index: 'copy', sidecar: url },
    (result) => result.records.indexed,
  );
  await restore(`${output}/job`, { target: url });
  const compared = await run('compare', { index: 'copy', target: url }, (result) => result.compared);
  await call(url, 'DELETE', '/copy');
  fs.rmSync(output, { recursive: true });
  return [exported, built, compared];
}

function printTables({ limits, small, large }) {
  const mark = (isMet) => (isMet ? '' : ' MISSED');
  console.log('| Limit, a second | Rate over the limit | In the busiest 10 s |\n|---|---|---|');
  for (const { unit, limit, rate, busiest } of limits) {
    console.log(
      `| ${limit} ${unit} | ${(rate / limit).toFixed(2)}${mark(Math.abs(rate / limit - 1) <= TARGETS.rateError)} | ${(busiest / limit).toFixed(2)} |`,
    );
  }
  console.log(`\n| Command | ${megabytes} MB | ${megabytes * 10} MB | Memory ratio |\n|---|---|---|---|`);
  const cell = ({ peakMb, seconds }) => `${peakMb.toFixed(0)} MB, ${seconds.toFixed(0)} s`;
  for (const [place, one] of small.entries()) {
    const growth = large[place].peakMb / one.peakMb;
    console.log(
      `| ${one.command} | ${cell(one)} | ${cell(large[place])} | ${growth.toFixed(2)}${mark(growth <= TARGETS.memoryGrowth)} |`,
    );
  }
}

try {
  fs.chmodSync(dir, 0o755);
  const { bavail, bsize } = fs.statfsSync(dir);
  if (bavail * bsize < megabytes * 1e8) throw new Error(`${dir} needs ${megabytes * 100} MB free`);
  const { url, version, stop } = await startSidecar({ repoPaths: [dir] });
  cleanUps.push(stop);
  const documents = await fillSource(url, 'small', megabytes);
  const limits = await measureLimits(url, documents);
  const small = await measureMemory(url, 'small', documents);
  const large = await measureMemory(url, 'large', await fillSource(url, 'large', megabytes * 10));
  const report = { opensearch: version, cores: os.availableParallelism(), megabytes, limits, small, large };
  if (flags.json) console.log(JSON.stringify(report));
  else printTables(report);
} finally {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
}
