// What start-up costs, and what more input changes.
import fs from 'node:fs';
import path from 'node:path';
import type { JobResult } from '@shardwright/api';
import { Sidecar } from '@shardwright/opensearch';
import { CORPORA, type CorpusName, writeCorpus } from './corpora.js';
import { type Figures, inTurns, runCli, type Timing, timed, type Usage } from './measure.js';
import type { RunningNode, Setup } from './setup.js';
import { startStockNode } from './stock-node.js';

export type StartUpFigures = Record<'sidecar' | 'stock', Figures<{ seconds: number }>>;
export type GrowthFigures = Record<'small' | 'large', Figures<Usage & Timing & { megabytes: number }>>;

export async function startUp({ dir, runs, version, heapMb }: Setup): Promise<StartUpFigures> {
  // The very first start also fills the cache.
  await (await Sidecar.start({ heapMb })).close();
  return inTurns('start-up', runs, {
    async sidecar() {
      const { sidecar, seconds } = await timed([], async () => ({
        sidecar: await Sidecar.start({ heapMb }),
      }));
      await sidecar.close();
      return { seconds };
    },
    async stock() {
      const { seconds, stop } = await startStockNode(version, heapMb, dir);
      await stop();
      return { seconds };
    },
  });
}

/** Writes a corpus. `finish` checks a build of it, and removes the snapshot. */
export function specOn(name: CorpusName, megabytes: number, { dir, shards }: Setup) {
  const input = path.join(dir, `${megabytes}.jsonl`);
  const mapping = path.join(dir, 'mapping.json');
  fs.writeFileSync(mapping, JSON.stringify(CORPORA[name].mapping));
  const records = writeCorpus(name, megabytes * 1e6, input);
  const finish = ({ location, records: { indexed } }: JobResult) => {
    if (indexed !== records) throw new Error(`${indexed} of ${records} records were indexed`);
    fs.rmSync(location, { recursive: true });
  };
  return { spec: { input, mapping, index: 'built', shards, output: dir }, records, finish };
}

/** Half of the race's input, and ten times that. */
export async function growth(
  name: CorpusName,
  setup: Setup & { sidecar: RunningNode },
): Promise<GrowthFigures> {
  const { dir, megabytes, runs, sidecar } = setup;
  const inputs: string[] = [];
  const buildOf = (mb: number) => {
    const { spec, finish } = specOn(name, mb, setup);
    inputs.push(spec.input);
    return async () => {
      const outcome = await timed([sidecar], () =>
        runCli(dir, 'build', { ...spec, 'id-field': 'id', sidecar: sidecar.url }),
      );
      finish(outcome.result);
      return { ...outcome, megabytes: mb };
    };
  };
  const builds = { small: buildOf(megabytes / 2), large: buildOf(megabytes * 5) };
  const results = await inTurns(`${name}, growth`, runs, builds);
  for (const input of inputs) fs.rmSync(input);
  return results;
}
