import fs from 'node:fs';
import path from 'node:path';
import { itemAt } from '@shardwright/base';
import {
  type Contestant,
  type Contestants,
  contestantsFor,
  type Outcome,
  type Tuning,
} from './contestants.js';
import { CORPORA, type CorpusName, writeCorpus } from './corpora.js';
import { bulksOf, call, liveLoad } from './live-load.js';
import { type Figures, inTurns } from './measure.js';
import type { RaceSetup } from './setup.js';

export type ContestantName =
  | 'columns'
  | 'direct'
  | 'stock'
  | 'tuned'
  | 'tunedOnSidecar'
  | 'untuned'
  | 'oneByOne'
  | 'bare'
  | 'dumpCopy'
  | 'export'
  | 'dump';

/** The figures of those that ran. */
export type Standings = Partial<Record<ContestantName, Figures<Outcome>>>;

export interface Race {
  corpus: CorpusName;
  records: number;
  tuning: Tuning;
  contestants: Standings;
  large?: Standings;
}

const WARM_UP_RUNS = 3;
const BULK_MB = [1, 5, 15];
const IN_FLIGHT_PER_CORE = [1, 2];
const WITH_QUALITY = { withQuality: true };

/** The bulk size and concurrency with which the live load is fastest. Trying them also warms the stock node. */
async function bestTuning(name: CorpusName, each: Contestants, cores: number): Promise<Tuning> {
  const tunings = BULK_MB.flatMap((bulkMb) =>
    IN_FLIGHT_PER_CORE.map((perCore) => ({ bulkMb, inFlight: perCore * cores })),
  );
  const trials = await inTurns(
    `${name}, tuning`,
    1,
    Object.fromEntries(tunings.map((one) => [JSON.stringify(one), () => each.live(one)])),
  );
  const secondsOf = (one: Tuning) => trials[JSON.stringify(one)]?.seconds.median ?? Infinity;
  return itemAt(
    tunings.toSorted((a, b) => secondsOf(a) - secondsOf(b)),
    0,
  );
}

/** The contestants, in turns, on one corpus. The three that the main targets compare run `runs` times, and the others `otherRuns`. */
export async function race(name: CorpusName, setup: RaceSetup): Promise<Race> {
  const { dir, megabytes, shards, cores, runs, otherRuns, stock, sidecar, only } = setup;
  const corpus = CORPORA[name];
  const input = path.join(dir, 'input.jsonl');
  const records = writeCorpus(name, megabytes * 1e6, input);
  const bulks = bulksOf(input, 5e6);
  await liveLoad(stock.url, 'source', { mapping: corpus.mapping, shards, bulks, inFlight: cores });
  const each = contestantsFor(corpus, { ...setup, input, records });
  const chosen = (contestants: Partial<Record<ContestantName, Contestant>>) =>
    Object.fromEntries(Object.entries(contestants).filter(([key]) => only?.includes(key) ?? true));

  const tuning = await bestTuning(name, each, cores);
  const tunedOnSidecar = () => each.live(tuning, { node: sidecar });
  await inTurns(`${name}, warming up`, 1, chosen({ tunedOnSidecar }));
  await inTurns(`${name}, warming up`, WARM_UP_RUNS, chosen({ columns: () => each.build('columns') }));
  const main = await inTurns(
    name,
    runs,
    chosen({
      columns: () => each.build('columns', WITH_QUALITY),
      tuned: () => each.live(tuning, WITH_QUALITY),
      tunedOnSidecar,
    }),
  );
  const others = await inTurns(
    name,
    otherRuns,
    chosen({
      bare: each.bare,
      direct: () => each.build('direct'),
      stock: () => each.build('stock'),
      untuned: () => each.live({ ...tuning, settings: {} }),
      oneByOne: each.oneByOne,
      dumpCopy: each.dumpCopy,
      export: each.export,
      dump: each.dump,
    }),
  );
  await call(stock.url, 'DELETE', '/source');
  fs.rmSync(input);
  return { corpus: name, records, tuning, contestants: { ...main, ...others } };
}

/** After a race, on its warm nodes: ten times its input into one shard, once. */
export async function largeRace({ corpus: name, tuning }: Race, setup: RaceSetup): Promise<Standings> {
  const input = path.join(setup.dir, 'input.jsonl');
  const records = writeCorpus(name, setup.megabytes * 1e7, input);
  const each = contestantsFor(CORPORA[name], { ...setup, shards: 1, input, records });
  const contestants = await inTurns(`${name}, large`, 1, {
    columns: () => each.build('columns', WITH_QUALITY),
    tuned: () => each.live(tuning, WITH_QUALITY),
  });
  fs.rmSync(input);
  return contestants;
}
