// Measures how closely two workers hold one rate limit, and Node's memory as the source grows tenfold.
// docs/performance.md has the method.

import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { parseArgs } from 'node:util';
import { createClient, restore, startSidecar } from '@shardwright/api';
import { itemAt, sum } from '@shardwright/base';
import { CORPORA, writeCorpus } from './corpora.js';
import { bulksOf, call, liveLoad, replyTo } from './live-load.js';
import { type CliResults, type Flags, runCli, timed } from './measure.js';
import { type Later, withScratch } from './nodes.js';
import { type Service, startOnQueue, startRedis } from './services.js';

interface Place {
  url: string;
  dir: string;
}

interface Page {
  at: number;
  bytes: number;
  documents: number;
}

interface LimitResult {
  unit: 'documents' | 'bytes';
  limit: number;
  rate: number;
  busiest: number;
}

interface MemoryResult {
  command: string;
  seconds: number;
  peakMb: number;
}

interface Results {
  limits: LimitResult[];
  small: MemoryResult[];
  large: MemoryResult[];
}

const SHARDS = 4;
const LIMITED_SECONDS = 30;
const TARGETS = { rateError: 0.1, memoryGrowth: 1.2 };

const { values: flags } = parseArgs({
  options: { mb: { type: 'string', default: '100' }, json: { type: 'boolean' } },
});
const megabytes = Number(flags.mb);

async function fillSource({ url, dir }: Place, index: string, mb: number): Promise<number> {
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

/** Stands before the source, and notes each page as it leaves. */
async function meterBefore(url: string, pages: Page[], later: Later): Promise<string> {
  const server = http.createServer(async (request, response) => {
    const body = await buffer(request);
    const reply = await replyTo(
      http.request(url + request.url, { method: request.method, headers: request.headers }).end(body),
    );
    const bytes = await buffer(reply);
    if (body.includes('"pit"'))
      pages.push({
        at: performance.now(),
        bytes: bytes.length,
        documents: JSON.parse(bytes.toString()).hits.hits.length,
      });
    response.writeHead(reply.statusCode ?? 502, reply.headers).end(bytes);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  later(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function measureLimits({ url, dir }: Place, documents: number, later: Later): Promise<LimitResult[]> {
  const redis = await startRedis(later);
  const services: Service[] = [redis];
  for (const args of [
    ['coordinator', '--port', 0],
    ['worker', '--sidecar', url],
    ['worker', '--sidecar', url],
  ])
    services.push(await startOnQueue(redis, args, later));
  const client = await createClient({ redis: redis.url });
  const pages: Page[] = [];
  const input = `${await meterBefore(url, pages, later)}/small`;
  const results: LimitResult[] = [];
  for (const [unit, field, total] of [
    ['documents', 'maxDocsPerSecond', documents],
    ['bytes', 'maxBytesPerSecond', megabytes * 1e6],
  ] as const) {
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
    const { attempts = [] } = await client.status(jobId);
    const readers = attempts
      .filter(({ task, worker }) => task.startsWith('partition') && worker)
      .map(({ worker }) => worker);
    if (records.indexed !== documents || new Set(readers).size !== 2)
      throw new Error(
        `${new Set(readers).size} workers indexed ${records.indexed} of ${documents} documents`,
      );
    const full = pages.filter((page) => page.documents > 0);
    const amountOf = (some: Page[]) => sum(some.map((page) => page[unit]));
    const rate = amountOf(full) / ((itemAt(full, full.length - 1).at - itemAt(full, 0).at) / 1000);
    const busiest = Math.max(
      ...full.map(({ at }) => amountOf(full.filter((page) => page.at >= at && page.at < at + 10_000)) / 10),
    );
    results.push({ unit, limit, rate, busiest });
    fs.rmSync(path.join(dir, jobId), { recursive: true });
  }
  client.close();
  for (const service of services.reverse()) await service.stop();
  return results;
}

async function measureMemory({ url, dir }: Place, index: string, documents: number): Promise<MemoryResult[]> {
  const run = async <Command extends keyof CliResults>(
    command: Command,
    options: Flags,
    countOf: (result: CliResults[Command]) => number,
  ): Promise<MemoryResult> => {
    const { result, seconds, peakMb } = await timed([], () =>
      runCli(dir, command, { input: `${url}/${index}`, ...options }),
    );
    if (countOf(result) !== documents) throw new Error(`${command} did not take all ${documents} documents`);
    console.error(`${index}, ${command}: ${seconds.toFixed(1)} s, ${peakMb.toFixed(0)} MB`);
    return { command, seconds, peakMb };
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

function printTables({ limits, small, large }: Results): void {
  const mark = (isMet: boolean) => (isMet ? '' : ' MISSED');
  console.log('| Limit, a second | Rate over the limit | In the busiest 10 s |\n|---|---|---|');
  for (const { unit, limit, rate, busiest } of limits) {
    console.log(
      `| ${limit} ${unit} | ${(rate / limit).toFixed(2)}${mark(Math.abs(rate / limit - 1) <= TARGETS.rateError)} | ${(busiest / limit).toFixed(2)} |`,
    );
  }
  console.log(`\n| Command | ${megabytes} MB | ${megabytes * 10} MB | Memory ratio |\n|---|---|---|---|`);
  const cell = ({ peakMb, seconds }: MemoryResult) => `${peakMb.toFixed(0)} MB, ${seconds.toFixed(0)} s`;
  for (const [place, one] of small.entries()) {
    const tenfold = itemAt(large, place);
    const growth = tenfold.peakMb / one.peakMb;
    console.log(
      `| ${one.command} | ${cell(one)} | ${cell(tenfold)} | ${growth.toFixed(2)}${mark(growth <= TARGETS.memoryGrowth)} |`,
    );
  }
}

const report = await withScratch(megabytes * 100, async (dir, later) => {
  const { url, version, stop } = await startSidecar({ repoPaths: [dir] });
  later(stop);
  const place = { url, dir };
  const documents = await fillSource(place, 'small', megabytes);
  const limits = await measureLimits(place, documents, later);
  const small = await measureMemory(place, 'small', documents);
  const large = await measureMemory(place, 'large', await fillSource(place, 'large', megabytes * 10));
  return { opensearch: version, cores: os.availableParallelism(), megabytes, limits, small, large };
});
if (flags.json) console.log(JSON.stringify(report));
else printTables(report);
