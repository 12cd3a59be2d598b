// Races a migration from a snapshot, and one from a live cluster, against sliced _reindex. Then measures memory and
// scratch disk as the snapshot grows tenfold. docs/performance.md has the method.

import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { restore, startSidecar } from '@shardwright/api';
import { itemAt, sleep } from '@shardwright/base';
import { heapMbFor, thisMachine, DEFAULT_VERSION as version } from '@shardwright/opensearch';
import { CORPORA, type CorpusName, corpusNameOf, writeCorpus } from './corpora.js';
import { contentsOf } from './inspect-index.js';
import { bulksOf, call, createIndex, liveLoad, settle } from './live-load.js';
import { type Flags, inTurns, runCli, type Summary, timed } from './measure.js';
import { withScratch } from './nodes.js';
import type { RunningNode } from './setup.js';
import { startStockNode } from './stock-node.js';

const [SOURCE_SHARDS, TARGET_SHARDS] = [2, 4];
const WARM_UP_RUNS = 2;
const PARTS_OF_THE_SMALL_INPUT = 4;
const TARGETS = { snapshot: 2, cluster: 1.5, growth: 1.2 };

const { values: flags } = parseArgs({
  options: {
    mb: { type: 'string', default: '200' },
    runs: { type: 'string', default: '3' },
    corpus: { type: 'string', multiple: true, default: ['events', 'articles'] },
    part: { type: 'string', multiple: true, default: ['race', 'growth'] },
    json: { type: 'boolean' },
  },
});
const megabytes = Number(flags.mb);
const corpora = flags.corpus.map(corpusNameOf);
const cores = os.availableParallelism();

interface Place {
  dir: string;
  scratch: string;
  sidecar: RunningNode;
}

async function race(name: CorpusName, { dir, sidecar }: Place, stock: RunningNode) {
  const corpus = CORPORA[name];
  const { mapping } = corpus;
  const [input, location] = [path.join(dir, 'input.jsonl'), path.join(dir, `source-${name}`)];
  writeCorpus(name, megabytes * 1e6, input);
  await liveLoad(stock.url, 'source', {
    mapping,
    shards: SOURCE_SHARDS,
    bulks: bulksOf(input, 5e6),
    inFlight: cores,
  });
  fs.rmSync(input);
  fs.mkdirSync(location);
  fs.chmodSync(location, 0o777);
  await call(stock.url, 'PUT', `/_snapshot/${name}`, {
    type: 'fs',
    settings: { location, max_snapshot_bytes_per_sec: '0' },
  });
  await call(stock.url, 'PUT', `/_snapshot/${name}/source?wait_for_completion=true`, { indices: 'source' });
  const expected = await contentsOf(stock.url, 'source', corpus);

  const checked = (work: () => Promise<object>) => async () => {
    const outcome = await timed([sidecar, stock], work);
    if ((await contentsOf(stock.url, 'copy', corpus)) !== expected)
      throw new Error('The copy differs from its source');
    await call(stock.url, 'DELETE', '/copy');
    const job = path.join(dir, 'job');
    if (fs.existsSync(job)) await call(stock.url, 'DELETE', '/_snapshot/shardwright-*');
    fs.rmSync(job, { recursive: true, force: true });
    return outcome;
  };
  const buildFrom = (source: string) =>
    checked(async () => {
      const spec = {
        output: dir,
        'job-id': 'job',
        index: 'copy',
        shards: TARGET_SHARDS,
        sidecar: sidecar.url,
      };
      const { result, ...usage } = await runCli(dir, 'build', { ...spec, input: source });
      await restore(result.location, { target: stock.url, replicas: 0 });
      return usage;
    });
  const reindex = checked(async () => {
    await createIndex(stock.url, 'copy', { mapping, shards: TARGET_SHARDS });
    const body = { source: { index: 'source', size: 5000 }, dest: { index: 'copy' } };
    await call(stock.url, 'POST', `/_reindex?slices=${Math.max(SOURCE_SHARDS, cores)}`, body);
    await settle(stock.url, 'copy');
    return {};
  });
  const contestants = { snapshot: buildFrom(location), cluster: buildFrom(`${stock.url}/source`), reindex };
  await inTurns(`${name}, warming up`, WARM_UP_RUNS, contestants);
  const figures = await inTurns(name, Number(flags.runs), contestants);
  await call(stock.url, 'DELETE', '/source');
  return { corpus: name, ...figures };
}

/** Files come and go while it counts, which du reports and gets over. */
function megabytesIn(folder: string): Promise<number> {
  return new Promise((resolve) =>
    execFile('du', ['-sb', folder], (_, output) => resolve(Number.parseInt(output, 10) / 1e6)),
  );
}

/** The source is a snapshot of one shard, which a build has made from the corpus. */
async function growth(name: CorpusName, { dir, scratch, sidecar }: Place, mb: number) {
  const [input, mapping, output] = [`${dir}/input.jsonl`, `${dir}/mapping.json`, `${dir}/out`];
  const records = writeCorpus(name, mb * 1e6, input);
  fs.writeFileSync(mapping, JSON.stringify(CORPORA[name].mapping));
  const build = (options: Flags) =>
    runCli(dir, 'build', { output, index: 'copy', shards: 1, sidecar: sidecar.url, ...options });
  const source = itemAt((await build({ input, mapping, 'id-field': 'id' })).result.indexes, 0).repository;
  fs.rmSync(input);

  const idle = await megabytesIn(scratch);
  let [scratchMb, isRunning] = [0, true];
  const partBytes = Math.round((megabytes * 1e6) / PARTS_OF_THE_SMALL_INPUT);
  const building = timed([], () =>
    build({ input: source, 'part-bytes': partBytes, 'scratch-dir': scratch }),
  ).finally(() => {
    isRunning = false;
  });
  const watch = async () => {
    for (; isRunning; await sleep(100)) scratchMb = Math.max(scratchMb, (await megabytesIn(scratch)) - idle);
  };
  const [{ result, seconds, peakMb }] = await Promise.all([building, watch()]);
  if (result.records.indexed !== records)
    throw new Error(`${result.records.indexed} of ${records} documents were built`);
  fs.rmSync(output, { recursive: true });
  console.error(
    `${mb} MB: ${seconds.toFixed(1)} s, ${peakMb.toFixed(0)} MB of memory, ${scratchMb.toFixed(0)} MB of scratch`,
  );
  return { mb, seconds, peakMb, scratchMb };
}

const report = await withScratch(megabytes * 60, async (dir, later) => {
  const [heapMb, scratch] = [heapMbFor(thisMachine()), path.join(dir, 'scratch')];
  fs.mkdirSync(scratch);
  const sidecar = await startSidecar({ heapMb, writer: 'columns', scratchDir: scratch });
  later(sidecar.stop);
  const place = { dir, scratch, sidecar };
  const [races, sizes]: [Awaited<ReturnType<typeof race>>[], Awaited<ReturnType<typeof growth>>[]] = [[], []];
  if (flags.part.includes('race')) {
    const stock = await startStockNode(version, heapMb, dir);
    later(stock.stop);
    for (const name of corpora) races.push(await race(name, place, stock));
    await stock.stop();
  }
  for (const mb of flags.part.includes('growth') ? [megabytes, megabytes * 10] : [])
    sizes.push(await growth(itemAt(corpora, corpora.length - 1), place, mb));
  return { opensearch: version, cores, megabytes, races, sizes };
});

function printTables({ races, sizes: [small, large] }: typeof report): void {
  const cell = ({ median, least, most }: Summary) =>
    `${median.toFixed(1)} (${least.toFixed(1)} to ${most.toFixed(1)})`;
  const marked = (ratio: number, isMet: boolean) => `${ratio.toFixed(2)}${isMet ? '' : ', missed'}`;
  console.log(
    '| Corpus | `_reindex`, s | From the snapshot, s | Ratio | From the cluster, s | Ratio |\n|---|---|---|---|---|---|',
  );
  for (const { corpus, reindex, ...ours } of races) {
    const cells = (['snapshot', 'cluster'] as const).flatMap((way) => {
      const ratio = reindex.seconds.median / ours[way].seconds.median;
      return [cell(ours[way].seconds), marked(ratio, ratio >= TARGETS[way])];
    });
    console.log(`| ${[corpus, cell(reindex.seconds), ...cells].join(' | ')} |`);
  }
  if (!small || !large) return;
  console.log(`\n| Peak | ${small.mb} MB | ${large.mb} MB | Ratio |\n|---|---|---|---|`);
  for (const [label, key] of [
    ["Node's memory", 'peakMb'],
    ['Scratch disk', 'scratchMb'],
  ] as const) {
    const ratio = large[key] / small[key];
    console.log(
      `| ${label} | ${small[key].toFixed(0)} MB | ${large[key].toFixed(0)} MB | ${marked(ratio, ratio <= TARGETS.growth)} |`,
    );
  }
}

if (flags.json) console.log(JSON.stringify(report));
else printTables(report);
