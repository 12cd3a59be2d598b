// One small job of each shape. Each is planned by the real job setup, and says what its result must be.
import assert from 'node:assert/strict';
import { gunzipSync } from 'node:zlib';
import { range, sum } from '@shardwright/base';
import { decodeMetadataBlob, maxSeqNoIn } from '@shardwright/opensearch';
import { compareSpecSchema, exportSpecSchema, jobSpecSchema, loadSpecSchema } from '@shardwright/spec';

/** Twelve records with eight keys. Each repeat comes soon, where a load could most easily swap the two. */
const RECORDS = range(12).map((n) => ({ key: `k${n - Math.floor((n + 1) / 3)}`, n }));
const LATEST = new Map(RECORDS.map((record) => [record.key, record]));
const inIndex = (records) => records.map((record, place) => [`d${place}`, record]);

export function ensure(guarantee, check) {
  try {
    check();
  } catch (cause) {
    throw new Error(`${guarantee} is broken: ${cause.message}`, { cause });
  }
}

function buildScenario(flags, { parts, edit }) {
  const winnerOf = (store, task) => store.json(`_job/tasks/${task}.json`).attempt;
  return {
    operation: 'build',
    commitPoint: 'index/index-0',
    specFor: () =>
      jobSpecSchema.parse({
        input: '-',
        output: '-',
        index: 'index',
        idField: 'key',
        maxRejected: 1,
        ...flags,
      }),
    // The last record cannot have an id.
    documents: [...RECORDS, { key: {} }],
    edit,

    check({ store }) {
      const uuid = winnerOf(store, 'mapping');
      const shards = range(flags.shards).map((shard) => `index/indices/I/${shard}`);
      const named = ['index/index-0', 'index/indices/I/meta-M.dat'];
      const segments = [];
      ensure('Atomic', () => {
        for (const folder of shards) {
          const listings = [`${folder}/snap-${uuid}.dat`, `${folder}/index-G`];
          const [own, other] = listings.map((key) =>
            decodeMetadataBlob(store.get(key))
              .get('files')
              .slice(0, -1)
              .map((file) => `${folder}/${file.get('name')}`),
          );
          assert.deepEqual(own, other);
          named.push(...listings, ...own);
          segments.push(...own);
          assert(maxSeqNoIn(store.get(listings[0])) >= sum(own.map((key) => store.json(key).length)) - 1);
        }
        for (const key of [...named, '_rejected/records.jsonl']) store.get(key);
      });
      ensure('Exclusive', () => {
        assert.deepEqual(store.keysIn('index').sort(), named.sort());
        assert.equal(String(store.get('index/indices/I/meta-M.dat')), uuid);
        assert.deepEqual(
          segments.map((key) => key.split('/__')[1]),
          range(parts).map((number) => winnerOf(store, `build-${number}`)),
        );
      });
      ensure('Complete', () => {
        assert.deepEqual(segments.flatMap((key) => store.json(key)).sort(), [...LATEST].sort());
        assert.equal(String(store.get('_rejected/records.jsonl')), '{"key":{}}\n');
      });
    },
    result: { records: { read: 13, indexed: 8, superseded: 4, dropped: 0, rejected: 1 } },
  };
}

/** Makes one split of all the pieces, with a spill for each. That is how a huge packed file goes: in steps. */
const inSteps = (plan) => ({ ...plan, splits: [plan.splits.flat()], spillBytes: 1 });

function loadScenario(isQueued) {
  return {
    operation: 'load',
    commitPoint: '_LOADED',
    isQueued,
    indexes: { source: inIndex([...RECORDS, { key: 'k0', isRefused: true }]), target: [] },
    specFor: (url) =>
      loadSpecSchema.parse({
        ...{ input: `${url}/source`, target: url, index: 'target', idField: 'key' },
        ...{ splitBytes: 600, bulkDocs: 2, maxRejected: 1 },
      }),

    /** A band goes on where it stopped, so it may repeat a write but never goes back. A split is started over. */
    checkAlways({ cluster }) {
      if (!isQueued) return;
      const latest = new Map();
      for (const { id, n } of cluster.writes) {
        ensure('The order of writes', () => assert(n >= (latest.get(id) ?? 0), `${id} went back to ${n}`));
        latest.set(id, n);
      }
    },
    check({ store, cluster }) {
      ensure('The order of writes', () => assert.deepEqual(cluster.indexes.target, LATEST));
      ensure('Complete', () => assert.equal(store.json('_rejected/_reasons.jsonl').id, 'k0'));
    },
    result: { records: { read: 13, indexed: 12, superseded: 0, dropped: 0, rejected: 1 } },
  };
}

const exportScenario = {
  operation: 'export',
  commitPoint: '_SUCCESS',
  indexes: { changing: inIndex(RECORDS) },
  specFor: (url) => exportSpecSchema.parse({ input: `${url}/changing`, output: '-', splitBytes: 400 }),

  check({ store }) {
    const files = store.keysIn('').filter((key) => /^[^_].*\.gz$/.test(key));
    const idsIn = (key) =>
      String(gunzipSync(store.get(key)))
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)._id);
    ensure('Atomic', () => {
      assert.equal(files.length, store.json('_job/plan.json').splits.length);
      for (const key of files)
        for (const name of ['_SUCCESS', 'exported-indexes.json']) store.get(`${key.split('/')[0]}/${name}`);
    });
    ensure('Exclusive', () => {
      for (const [split, key] of files.sort().entries())
        assert.equal(idsIn(key).length, store.json(`_job/tasks/export-${split}.json`).documents, key);
    });
    ensure('Complete', () => {
      const ids = files.flatMap(idsIn);
      assert.deepEqual(
        ids.filter((id) => id.startsWith('d')),
        RECORDS.map((_, place) => `d${place}`),
      );
      assert.equal(store.json('_SUCCESS').documents, ids.length);
    });
  },
  result: { isFinished: true },
};

const differing = (id) => ({ count: 1, documents: [{ id }] });

const compareScenario = {
  operation: 'compare',
  commitPoint: '_COMPARED',
  indexes: {
    source: inIndex(RECORDS),
    target: [...LATEST, ['k1', { key: 'k1', n: 1 }], ['k9', {}]].filter(([id]) => id !== 'k2'),
  },
  specFor: (url) =>
    compareSpecSchema.parse({
      input: `${url}/source`,
      target: url,
      index: 'target',
      idField: 'key',
      splitBytes: 500,
    }),
  check({ store }) {
    const { missing, extra, different } = store.json('_COMPARED');
    const ids = [missing, extra, different].map(({ documents }) => documents.map(({ id }) => id));
    ensure('Complete', () => assert.deepEqual(ids, [['k2'], ['k9'], ['k1']]));
  },
  result: { ok: false, missing: differing('k2'), extra: differing('k9'), different: differing('k1') },
};

export const SCENARIOS = {
  'a build': buildScenario({ shards: 3, splitBytes: 150 }, { parts: 3 }),
  'a build in parts and steps': buildScenario(
    { shards: 2, splitBytes: 70, partBytes: 100 },
    { parts: 5, edit: inSteps },
  ),
  'an export': exportScenario,
  'a load in one process': loadScenario(false),
  'a load on workers': loadScenario(true),
  'a comparison': compareScenario,
};
