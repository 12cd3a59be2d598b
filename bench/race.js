import fs from 'node:fs';
import path from 'node:path';
import { contestantsFor } from './contestants.js';
import { CORPORA, writeCorpus } from './corpora.js';
import { bulksOf, call, liveLoad } from './live-load.js';
import { inTurns } from './measure.js';

const WARM_UP_RUNS = 2;
const BULK_MB = [1, 5, 15];
const IN_FLIGHT_PER_CORE = [1, 2];

/** All contestants, in turns, on one corpus. */
export async function race(name, setup) {
  const { dir, megabytes, shards, cores, runs, stock, only } = setup;
  const corpus = CORPORA[name];
  const input = path.join(dir, 'input.jsonl');
  const records = writeCorpus(name, megabytes * 1e6, input);
  const bulks = bulksOf(input, 5e6);
  await liveLoad(stock.url, 'source', { mapping: corpus.mapping, shards, bulks, inFlight: cores });
  const each = await contestantsFor(corpus, { ...setup, input, records });
  const chosen = (contestants) =>
    Object.fromEntries(Object.entries(contestants).filter(([key]) => only?.includes(key) ?? true));

  const tunings = BULK_MB.flatMap((bulkMb) =>
    IN_FLIGHT_PER_CORE.map((perCore) => ({ bulkMb, inFlight: perCore * cores })),
  );
  let [tuning] = tunings;
  const warming = {
    direct: () => each.build('direct'),
    ceiling: each.ceiling,
    tuned: () => each.live(tuning),
  };
  await inTurns(`${name}, warming up`, WARM_UP_RUNS, chosen(warming));
  if (!only) {
    const trials = await inTurns(
      `${name}, tuning`,
      1,
      Object.fromEntries(tunings.map((one) => [JSON.stringify(one), () => each.live(one)])),
    );
    const secondsOf = (one) => trials[JSON.stringify(one)].seconds.median;
    [tuning] = tunings.toSorted((a, b) => secondsOf(a) - secondsOf(b));
  }

  const contestants = await inTurns(
    name,
    runs,
    chosen({
      ceiling: each.ceiling,
      direct: () => each.build('direct', { withQuality: true }),
      tuned: () => each.live(tuning, { withQuality: true }),
      stock: () => each.build('stock'),
      untuned: () => each.live({ ...tuning, settings: {} }),
      oneByOne: each.oneByOne,
      migrate: each.migrate,
      reindex: each.reindex,
      dumpCopy: each.dumpCopy,
      export: each.export,
      dump: each.dump,
    }),
  );
  await call(stock.url, 'DELETE', '/source');
  fs.rmSync(input);
  return { corpus: name, records, tuning, contestants };
}
