// Each contestant makes the corpus searchable its own way. What it leaves is checked, and then deleted.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { restore } from 'shardwright';
import { contentsOf, qualityOf } from './inspect-index.js';
import { call, createIndex, settle } from './live-load.js';
import { flagsOf, here, runCli, runNode, timed } from './measure.js';

const ELASTICDUMP = createRequire(import.meta.url).resolve('elasticdump/bin/elasticdump');

/** All must make the same index as the first. Those that read a cluster need the corpus on `stock`, as the index `source`. */
export function contestantsFor(corpus, { input, records, shards, cores, dir, sidecar, stock }) {
  const { mapping } = corpus;
  const nodes = [sidecar, stock];
  const source = `${stock.url}/source`;
  let expected;
  const mappingFile = path.join(dir, 'mapping.json');
  fs.writeFileSync(mappingFile, JSON.stringify(mapping));

  function assertSame(found, wanted) {
    if (found !== wanted) throw new Error(`A contestant made ${found}, not ${wanted}`);
  }

  async function checked({ url }, index, outcome, { withQuality = false } = {}) {
    const contents = await contentsOf(url, index, corpus);
    expected ??= contents;
    assertSame(contents, expected);
    const quality = withQuality ? await qualityOf(url, index, corpus) : {};
    await call(url, 'DELETE', `/${index}`);
    return { ...outcome, ...quality };
  }

  async function live(tuning, { node = stock, ...options } = {}) {
    const job = JSON.stringify({ url: node.url, index: 'live', input, mapping, shards, ...tuning });
    return checked(
      node,
      'live',
      await timed(nodes, () => runNode(dir, [here('live-command.js'), job])),
      options,
    );
  }

  async function build(flags, options) {
    const spec = { output: dir, 'job-id': 'job', index: 'built', shards, sidecar: sidecar.url, ...flags };
    const built = await timed(nodes, () => runCli(dir, 'build', spec));
    assertSame(built.result.writer, flags.writer ?? 'columns');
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

  const inNode = (peer) =>
    call(sidecar.url, 'POST', `/_peers/${peer}?${new URLSearchParams({ input, shards })}`);
  const fromFile = { input, mapping: mappingFile, 'id-field': 'id' };

  return {
    live,
    build: (writer, options) => build({ ...fromFile, writer }, options),
    migrate: () => build({ input: source }),

    async bare() {
      // It cannot add fields, so it gets the mapping that the live load came to.
      const { mappings } = (await call(stock.url, 'GET', '/source/_mapping')).source;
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

    async reindex() {
      const outcome = await timed(nodes, async () => {
        await createIndex(stock.url, 'reindexed', { mapping, shards });
        const body = { source: { index: 'source', size: 5000 }, dest: { index: 'reindexed' } };
        await call(stock.url, 'POST', `/_reindex?slices=${Math.max(shards, cores)}`, body);
        await settle(stock.url, 'reindexed');
      });
      return checked(stock, 'reindexed', outcome);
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

  function elasticdump(options) {
    const unthrottled = { throttleInterval: 0, concurrencyInterval: 0, intervalCap: 1e9 };
    return runNode(dir, [
      ELASTICDUMP,
      ...flagsOf({ input: source, type: 'data', quiet: true, ...unthrottled, ...options }),
    ]);
  }
}
