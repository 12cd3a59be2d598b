// Times the whole `shardwright build` command against a tuned live bulk load. docs/performance.md has the method.

import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { restore, startSidecar } from 'shardwright';
import { heapMbFor, thisMachine } from '../dist/packages/sidecar/src/index.js';
import { CORPORA, writeCorpus } from './corpora.js';
import { call } from './live-load.js';
import { startStockNode } from './stock-node.js';

const TARGETS = { ratio: 0.8, peakMb: 512 };
const WARM_UP_RUNS = 3;
const LIVE_BULK_MB = [1, 5];
const LIVE_IN_FLIGHT_PER_CORE = [1, 2];

const { values: flags } = parseArgs({
  options: {
    mb: { type: 'string', default: '50' },
    runs: { type: 'string', default: '3' },
    shards: { type: 'string', default: '2' },
    corpus: { type: 'string', multiple: true, default: Object.keys(CORPORA) },
    json: { type: 'boolean' },
  },
});
const [megabytes, runs, shards] = [flags.mb, flags.runs, flags.shards].map(Number);
const cores = os.availableParallelism();
const here = (name) => fileURLToPath(new URL(name, import.meta.url));

const runNode = (args, options) => promisify(execFile)(process.execPath, args, options);

async function secondsOf(work) {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

function summarize(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return {
    median: (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2,
    least: sorted[0],
    most: sorted.at(-1),
  };
}

async function benchmark(name, urls, dir) {
  const { mapping } = CORPORA[name];
  const [input, mappingFile, usageFile] = ['input.jsonl', 'mapping.json', 'usage.json'].map((file) =>
    path.join(dir, file),
  );
  const records = writeCorpus(name, megabytes * 1e6, input);
  fs.writeFileSync(mappingFile, JSON.stringify(mapping));

  async function checkAndDelete(url, index) {
    const { count } = await call(url, 'GET', `/${index}/_count`);
    if (count !== records) throw new Error(`${index} has ${count} documents, not ${records}`);
    await call(url, 'DELETE', `/${index}`);
  }

  async function timeLive(node, { bulkMb, inFlight }) {
    const options = JSON.stringify({
      url: urls[node],
      index: 'live',
      input,
      mapping,
      shards,
      bulkMb,
      inFlight,
    });
    const seconds = await secondsOf(() => runNode([here('live-command.js'), options]));
    await checkAndDelete(urls[node], 'live');
    console.error(`${name}: live on the ${node} node, ${inFlight} x ${bulkMb} MB: ${seconds.toFixed(2)} s`);
    return seconds;
  }

  async function timeBuild() {
    const url = urls.sidecar;
    const job = path.join(dir, 'job');
    const spec = {
      input,
      mapping: mappingFile,
      output: dir,
      'job-id': 'job',
      index: 'built',
      shards,
      'id-field': 'id',
      sidecar: url,
    };
    const args = [
      '--import',
      here('report-usage.js'),
      here('../bin/shardwright.js'),
      'build',
      ...Object.entries(spec).map(([flag, value]) => `--${flag}=${value}`),
    ];
    const env = { ...process.env, BENCH_USAGE_FILE: usageFile };
    const seconds = await secondsOf(() => runNode(args, { env }));
    await restore(job, { target: url, replicas: 0 });
    await checkAndDelete(url, 'built');
    fs.rmSync(job, { recursive: true });
    console.error(`${name}: build: ${seconds.toFixed(2)} s`);
    return { seconds, ...JSON.parse(fs.readFileSync(usageFile, 'utf8')) };
  }

  const tunings = LIVE_BULK_MB.flatMap((bulkMb) =>
    LIVE_IN_FLIGHT_PER_CORE.map((perCore) => ({ bulkMb, inFlight: perCore * cores })),
  );
  // These warm each JVM before anything counts.
  for (let run = 0; run < WARM_UP_RUNS; run++) {
    await timeLive('stock', tunings[0]);
    await timeBuild();
  }
  for (const tuning of tunings) tuning.seconds = await timeLive('stock', tuning);
  const [best] = tunings.toSorted((a, b) => a.seconds - b.seconds);

  const [builds, live, onSidecar] = [[], [], []];
  for (let run = 0; run < runs; run++) {
    live.push(await timeLive('stock', best));
    onSidecar.push(await timeLive('sidecar', best));
    builds.push(await timeBuild());
  }
  const [liveSeconds, onSidecarSeconds] = [live, onSidecar].map(summarize);
  const buildSeconds = summarize(builds.map(({ seconds }) => seconds));
  return {
    corpus: name,
    records,
    live: {
      bulkMb: best.bulkMb,
      inFlight: best.inFlight,
      seconds: liveSeconds,
      onSidecarSeconds,
    },
    build: {
      seconds: buildSeconds,
      nodeCpuSeconds: summarize(builds.map(({ cpuSeconds }) => cpuSeconds)),
      nodePeakMb: Math.max(...builds.map(({ peakMb }) => peakMb)),
    },
    ratio: liveSeconds.median / buildSeconds.median,
    ratioOnSidecar: onSidecarSeconds.median / buildSeconds.median,
  };
}

function printTable({ results, ...setup }) {
  const time = ({ median, least, most }) =>
    `${median.toFixed(1)} s (${least.toFixed(1)} to ${most.toFixed(1)})`;
  const verdict = (met) => (met ? '' : ' MISSED');
  console.log(
    `${Object.entries(setup)
      .map(([key, value]) => `${key}: ${value}`)
      .join(', ')}\n`,
  );
  console.log(
    '| Corpus | Records | Whole build | Node peak memory | Live load | Rate ratio | Live load on the sidecar | Rate ratio |',
  );
  console.log(`${'|---'.repeat(8)}|`);
  for (const { corpus, records, live, build, ratio, ratioOnSidecar } of results) {
    const cells = [
      corpus,
      records.toLocaleString('en-US'),
      time(build.seconds),
      `${build.nodePeakMb.toFixed(0)} MB${verdict(build.nodePeakMb < TARGETS.peakMb)}`,
      time(live.seconds),
      ratio.toFixed(2) + verdict(ratio >= TARGETS.ratio),
      time(live.onSidecarSeconds),
      ratioOnSidecar.toFixed(2) + verdict(ratioOnSidecar >= TARGETS.ratio),
    ];
    console.log(`| ${cells.join(' | ')} |`);
  }
}

process.umask(0o022);
const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'shardwright-bench-'));
let node;
let stock;
try {
  fs.chmodSync(dir, 0o755);
  const { bavail, bsize } = fs.statfsSync(dir);
  if (bavail * bsize < megabytes * 1e7) throw new Error(`${dir} needs ${megabytes * 10} MB free`);
  const heapMb = heapMbFor(thisMachine());
  node = await startSidecar({ repoPaths: [dir], heapMb });
  stock = await startStockNode(node.version, heapMb, dir);
  const results = [];
  for (const name of flags.corpus)
    results.push(await benchmark(name, { sidecar: node.url, stock: stock.url }, dir));
  const report = {
    opensearch: node.version,
    cpu: os.cpus()[0].model,
    cores,
    heapMb,
    megabytes,
    shards,
    runs,
    results,
  };
  if (flags.json) console.log(JSON.stringify(report));
  else printTable(report);
} finally {
  await Promise.all([node?.stop(), stock?.stop()]);
  fs.rmSync(dir, { recursive: true, force: true });
}
