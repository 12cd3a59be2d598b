// Races Shardwright against the other ways to get an index. docs/performance.md has the method.
import fs from 'node:fs';
import os from 'node:os';
import { parseArgs } from 'node:util';
import { startSidecar } from '@shardwright/api';
import { itemAt } from '@shardwright/base';
import { heapMbFor, thisMachine, DEFAULT_VERSION as version } from '@shardwright/opensearch';
import { chartOf } from './chart.js';
import { CORPORA, corpusNameOf } from './corpora.js';
import { type Later, peersPlugin, withScratch } from './nodes.js';
import { largeRace, race } from './race.js';
import { type Report, tablesOf } from './report.js';
import { growth, startUp } from './scaling.js';
import type { Settings, Setup } from './setup.js';
import { startStockNode } from './stock-node.js';
import { compareOnWorkers, killedWorker, oneShardOnWorkers, shardsOnWorkers } from './workers.js';

const PARTS = ['race', 'large', 'growth', 'start-up', 'workers', 'one-shard', 'compare', 'kill'];

const { values: flags } = parseArgs({
  options: {
    mb: { type: 'string', default: '200' },
    runs: { type: 'string', default: '3' },
    'other-runs': { type: 'string', default: '1' },
    shards: { type: 'string', default: String(os.availableParallelism()) },
    corpus: { type: 'string', multiple: true, default: Object.keys(CORPORA) },
    part: { type: 'string', multiple: true, default: PARTS },
    only: { type: 'string', multiple: true },
    chart: { type: 'string' },
    json: { type: 'boolean' },
  },
});
const unknown = flags.part.find((part) => !PARTS.includes(part));
if (unknown) throw new Error(`--part must be one of ${PARTS.join(', ')}, not ${unknown}`);
const settings: Settings = {
  cpu: itemAt(os.cpus(), 0).model,
  cores: os.availableParallelism(),
  heapMb: heapMbFor(thisMachine()),
  megabytes: Number(flags.mb),
  runs: Number(flags.runs),
  otherRuns: Number(flags['other-runs']),
  shards: Number(flags.shards),
};
const corpora = flags.corpus.map(corpusNameOf);
const firstCorpus = itemAt(corpora, 0);
const report: Report = { opensearch: version, ...settings, races: [] };

/** Each part gets a folder and processes of its own, so that none runs beside another's. */
const inScratch = <Result>(work: (setup: Setup, later: Later) => Promise<Result>) =>
  withScratch(settings.megabytes * (flags.part.includes('large') ? 60 : 30), (dir, later) =>
    work({ ...settings, version, dir, only: flags.only }, later),
  );

if (flags.part.includes('race') || flags.part.includes('growth')) {
  await inScratch(async (setup, later) => {
    const { dir, heapMb } = setup;
    const sidecar = await startSidecar({
      repoPaths: [dir],
      heapMb,
      writer: 'columns',
      plugins: [await peersPlugin(version)],
    });
    later(sidecar.stop);
    if (flags.part.includes('race')) {
      const stock = await startStockNode(version, heapMb, dir);
      later(stock.stop);
      const nodes = { ...setup, sidecar, stock };
      for (const name of corpora) {
        const result = await race(name, nodes);
        if (flags.part.includes('large')) result.large = await largeRace(result, nodes);
        report.races.push(result);
      }
    }
    if (flags.part.includes('growth')) report.growth = await growth(firstCorpus, { ...setup, sidecar });
  });
}
if (flags.part.includes('start-up')) report.startUp = await inScratch(startUp);
if (flags.part.includes('workers'))
  report.workers = await inScratch((setup, later) => shardsOnWorkers(firstCorpus, setup, later));
if (flags.part.includes('one-shard'))
  report.oneShard = await inScratch((setup, later) => oneShardOnWorkers(firstCorpus, setup, later));
if (flags.part.includes('compare'))
  report.compare = await inScratch((setup, later) => compareOnWorkers(firstCorpus, setup, later));
if (flags.part.includes('kill'))
  report.kill = await inScratch((setup, later) => killedWorker(firstCorpus, setup, later));

if (flags.chart) fs.writeFileSync(flags.chart, chartOf(report));
console.log(flags.json ? JSON.stringify(report) : tablesOf(report));
