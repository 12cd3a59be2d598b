// Each contestant makes the corpus searchable its own way. What it leaves is checked, and then deleted.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { restore } from '@shardwright/api';
import type { Writer } from '@shardwright/opensearch';
import type { Corpus } from './corpora.js';
import { contentsOf, type Quality, qualityOf } from './inspect-index.js';
import type { LiveJob } from './live-command.js';
import { call, createIndex, settle } from './live-load.js';
import { type Flags, flagsOf, here, runCli, runNode, timed, type Usage } from './measure.js';
import type { RaceSetup, RunningNode } from './setup.js';

/** Every contestant has the first two. Which of the others it has depends on its way. */
export interface Outcome extends Partial<Usage>, Partial<Quality> {
  seconds: number;
  cpuSeconds: number;
  serverCpuSeconds?: number;
  restoredSeconds?: number;
  restoreCpuSeconds?: number;
}

export type Contestant = () => Promise<Outcome>;
export type Tuning = Pick<LiveJob, 'bulkMb' | 'inFlight' | 'settings'>;

interface CheckOptions {
  withQuality?: boolean;
}

export interface Contestants {
  live(tuning: Tuning, options?: CheckOptions & { node?: RunningNode }): Promise<Outcome>;
  build(writer: Writer, options?: CheckOptions): Promise<Outcome>;
  bare: Contestant;
  oneByOne: Contestant;
  export: Contestant;
  dump: Contestant;
  dumpCopy: Contestant;
}

interface PeerReply {
  documents: number;
  seconds: number;
  cpuSeconds: number;
}

const ELASTICDUMP = createRequire(import.meta.url).resolve('elasticdump/bin/elasticdump');

/** All must make the same index as the first. Those that read a cluster need the corpus on `stock`, as the index `source`. */
export function contestantsFor(
  corpus: Corpus,
  setup: RaceSetup & { input: string; records: number },
): Contestants {
  const { input, records, shards, cores, dir, sidecar, stock } = setup;
  const { mapping } = corpus;
  const nodes = [sidecar, stock];
  const source = `${stock.url}/source`;
  let expected: string | undefined;
  const mappingFile = path.join(dir, 'mapping.json');
  fs.writeFileSync(mappingFile, JSON.stringify(mapping));

  function assertSame<Value>(found: Value, wanted: Value): void {
    if (found !== wanted) throw new Error(`A contestant made ${found}, not ${wanted}`);
  }

  async function checked(
    { url }: RunningNode,
    index: string,
    outcome: Outcome,
    { withQuality = false }: CheckOptions = {},
  ): Promise<Outcome> {
    const contents = await contentsOf(url, index, corpus);
    expected ??= contents;
    assertSame(contents, expected);
    const quality = withQuality ? await qualityOf(url, index, corpus) : {};
    await call(url, 'DELETE', `/${index}`);
    return { ...outcome, ...quality };
  }

  const live: Contestants['live'] = async (tuning, { node = stock, ...options } = {}) => {
    const job: LiveJob = { url: node.url, index: 'live', input, mapping, shards, ...tuning };
    return checked(
      node,
      'live',
      await timed(nodes, () => runNode(dir, [here('live-command.js'), JSON.stringify(job)])),
      options,
    );
  };

  async function build(flags: Flags & { writer: Writer }, options?: CheckOptions): Promise<Outcome> {
    const spec = { output: dir, 'job-id': 'job', index: 'built', shards, sidecar: sidecar.url, ...flags };
    const built = await timed(nodes, () => runCli(dir, 'build', spec));
    assertSame(built.result.writer, flags.writer);
    const restored = await timed([stock], () =>
      restore(built.result.location, { target: stock.url, replicas: 0 }),
    );
    const outcome = {
      ...built,
      restoredSeconds: built.seconds + restored.seconds,
      restoreCpuSeconds: restored.cpuSeconds,
    };
    await call(stock.url, 'DELETE', '/_snapshot/shardwright-*');
    fs.rmSync(built.result.location, { recursive: true });
    return checked(stock, 'built', outcome, options);
  }

  const inNode = (peer: 'bare' | 'single') =>
    call<PeerReply>(
      sidecar.url,
      'POST',
      `/_peers/${peer}?${new URLSearchParams({ input, shards: String(shards) })}`,
    );
  const fromFile = { input, mapping: mappingFile, 'id-field': 'id' };

  return {
    live,
    build: (writer, options) => build({ ...fromFile, writer }, options),

    async bare() {
      // It cannot add fields, so it gets the mapping that the live load came to.
      const { mappings } = (
        await call<{ source: { mappings: object } }>(stock.url, 'GET', '/source/_mapping')
      ).source;
      await createIndex(sidecar.url, 'bare', { mapping: mappings, shards });
      const { documents, ...outcome } = await inNode('bare');
      assertSame(documents, records);
      await call(sidecar.url, 'DELETE', '/bare');
      return outcome;
    },

    async oneByOne() {
      for (let shard = 0; shard < shards; shard++)
        await createIndex(sidecar.url, `single-${shard}`, { mapping, shards: 1 });
      const loaded = await inNode('single');
      const settled = await timed(nodes, () => settle(sidecar.url, 'single-*'));
      const outcome = {
        seconds: loaded.seconds + settled.seconds,
        cpuSeconds: loaded.cpuSeconds + settled.cpuSeconds,
      };
      return checked(sidecar, 'single-*', outcome);
    },

    async export() {
      const output = path.join(dir, 'export');
      const outcome = await timed(nodes, () => runCli(dir, 'export', { input: source, output }));
      assertSame(outcome.result.documents, records);
      fs.rmSync(output, { recursive: true });
      return outcome;
    },

    /** To a plain file: packing it, as `export` does, would slow it. */
    async dump() {
      const output = path.join(dir, 'dump.jsonl');
      const outcome = await timed(nodes, () => elasticdump({ output, limit: 10_000 }));
      assertSame(fs.readFileSync(output, 'latin1').split('\n').length - 1, records);
      fs.rmSync(output);
      return outcome;
    },

    async dumpCopy() {
      const outcome = await timed(nodes, async () => {
        await createIndex(stock.url, 'dumped', { mapping, shards });
        const usage = await elasticdump({
          output: `${stock.url}/dumped`,
          limit: 5000,
          concurrency: cores,
          noRefresh: true,
        });
        await settle(stock.url, 'dumped');
        return usage;
      });
      return checked(stock, 'dumped', outcome);
    },
  };

  function elasticdump(options: Flags): Promise<Usage> {
    const unthrottled = { throttleInterval: 0, concurrencyInterval: 0, intervalCap: 1e9 };
    return runNode(dir, [
      ELASTICDUMP,
      ...flagsOf({ input: source, type: 'data', quiet: true, ...unthrottled, ...options }),
    ]);
  }
}
