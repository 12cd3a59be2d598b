// A job with stand-in stages on a store in memory. The attempt wrapper, both commits and the driver are real.
import { silentLogger } from '@shardwright/base';
import { JobState } from '@shardwright/engine';
import { blobKey } from '@shardwright/operations';
import { missingObject } from '@shardwright/storage';

export const SHARDS = 3;
export const SPLITS = 2;
const ROOT = 'index/index-0';

export class MemoryStore {
  location = 'memory:/job';
  objects = new Map();

  async *read(key) {
    yield this.get(key);
  }
  get(key) {
    if (!this.objects.has(key)) throw missingObject(key);
    return this.objects.get(key);
  }
  async size(key) {
    return this.objects.get(key)?.length;
  }
  async write(key, body) {
    this.objects.set(key, body);
  }
  async create(key, body) {
    return !this.objects.has(key) && Boolean(this.objects.set(key, body));
  }
  async copy(from, to) {
    this.objects.set(to, this.get(from));
  }
  keysIn(folder) {
    return [...this.objects.keys()].filter((key) => folder === '' || key.startsWith(`${folder}/`));
  }
  async *list(folder) {
    yield* this.keysIn(folder).map((key) => ({ key, size: this.get(key).length, modifiedAt: 1 }));
  }
  async folders(folder) {
    return [...new Set(this.keysIn(folder).map((key) => key.slice(folder.length + 1).split('/')[0]))];
  }
  async removeFolder(folder) {
    for (const key of this.keysIn(folder)) this.objects.delete(key);
  }
  async removeDrafts() {
    return 0;
  }
}

/** Passes every operation through `around(name, key, perform)`. A removal goes object by object, as on S3. */
export function intercepted(store, around) {
  const wrapped = { location: store.location };
  for (const name of ['size', 'write', 'create', 'copy', 'folders']) {
    wrapped[name] = (...args) => around(name, args[name === 'copy' ? 1 : 0], () => store[name](...args));
  }
  wrapped.read = async function* (key) {
    yield await around('read', key, async () => store.get(key));
  };
  wrapped.list = async function* (folder) {
    yield* await around('list', folder, async () => store.keysIn(folder).map((key) => ({ key })));
  };
  wrapped.removeFolder = async (folder) => {
    for (const key of await around('list', folder, async () => store.keysIn(folder))) {
      await around('remove', key, async () => store.objects.delete(key));
    }
  };
  return wrapped;
}

export async function newJob() {
  const store = new MemoryStore();
  const { plan } = await commitPlan(store, {
    formatVersion: 2,
    jobId: 'job',
    planId: 'plan',
    createdAt: '2025-01-01T00:00:00.000Z',
    opensearchVersion: '3.5.0',
    index: { name: 'index', mapping: {}, settings: {} },
    layout: { shards: SHARDS, routingShards: SHARDS, partitionSize: 1 },
    maxRejected: 0,
    files: [{ location: 'input', size: SPLITS * 10, revision: '', reading: 0 }],
    readings: [{ format: 'jsonl' }],
    splits: Array.from({ length: SPLITS }, (_, split) => [
      { file: 0, start: split * 10, end: split * 10 + 10 },
    ]),
  });
  return { store, plan, stateOn: (view = store) => new JobState({ store: view, plan }) };
}

/** Each blob says which attempt wrote it, and has a name or a length like its rivals', so that a mix can be seen. */
export async function stages({ kind }, { id, job, folder, state, signal, onProgress }) {
  const rejects = { count: 0, parts: 0 };
  const save = async (entries) => {
    for (const [name, text] of entries) {
      signal.throwIfAborted();
      await job.store.write(blobKey(folder, name), Buffer.from(text));
      onProgress(1);
    }
    return entries.map(([name, text]) => ({ name, size: text.length }));
  };
  if (kind === 'partition') {
    await save([['spill', id]]);
    return {
      kind,
      lines: [SHARDS],
      read: SHARDS,
      routed: 0,
      rejects,
      added: 0,
      dropped: 0,
      sourceIndexes: [],
      // There are new fields, so that the mapping task runs.
      spills: [
        [
          {
            index: 'index',
            records: Array(SHARDS).fill(1),
            bytes: Array(SHARDS).fill(1),
            newFields: { bytes: 1 },
          },
        ],
      ],
    };
  }
  if (kind === 'build') {
    for (const spill of state.all('partition'))
      for await (const _ of job.store.read(
        blobKey(`_temporary/${spill.task}/attempt-${spill.attempt}`, 'spill'),
      ));
    const blobs = await save([
      [`__${id}`, id],
      ['snap-own.dat', id],
      ['index-own', id],
    ]);
    return {
      kind,
      indexed: SPLITS,
      superseded: 0,
      rejects,
      blobs,
      samples: [],
    };
  }
  const root = {
    snapshots: [{ name: 'snap', uuid: id, index_metadata_lookup: { I: 'key' } }],
    indices: { index: { id: 'I', shard_generations: Array(SHARDS).fill('G') } },
    index_metadata_identifiers: { key: 'M' },
  };
  const blobs = await save([
    ['index-0', JSON.stringify(root)],
    ['indices/I/meta-M.dat', id],
    ['indices/I/0/index-G', 'empty'],
  ]);
  return { kind, components: [], mapping: { kind }, blobs, ...(kind === 'mapping' && { rejects }) };
}

export function attemptOptions(id, signal = new AbortController().signal) {
  return { id, stages, maxRejected: 0, signal, logger: silentLogger };
}

export function repositoryOf(store) {
  return Object.fromEntries(
    store
      .keysIn('index')
      .sort()
      .map((key) => [key, store.get(key).toString()]),
  );
}

/** Returns a check to call after every operation. It throws when a guarantee is broken. */
export function watchGuarantees(store) {
  const firstSeen = new Map();
  const fail = (guarantee, detail) => {
    throw new Error(`${guarantee} is broken: ${detail}`);
  };
  const keepsItsValue = (name, value, guarantee) => {
    if (!firstSeen.has(name)) firstSeen.set(name, value);
    if (firstSeen.get(name) !== value) fail(guarantee, `${name} has changed`);
  };
  const winnerOf = (task) => JSON.parse(store.get(`_job/tasks/${task}.json`)).attempt;
  return () => {
    for (const key of store.keysIn('_job')) keepsItsValue(key, store.get(key).toString(), 'Exclusive');
    if (!store.objects.has(ROOT)) {
      if (store.objects.has('_SUCCESS') || firstSeen.has('the repository'))
        fail('Atomic', 'there is no root');
      return;
    }
    const uuid = winnerOf('mapping');
    const expected = { [ROOT]: store.get(ROOT).toString(), 'index/indices/I/meta-M.dat': uuid };
    for (let shard = 0; shard < SHARDS; shard++) {
      const winner = winnerOf(`build-${shard}`);
      for (const name of [`__${winner}`, `snap-${uuid}.dat`, 'index-G'])
        expected[`index/indices/I/${shard}/${name}`] = winner;
    }
    const found = repositoryOf(store);
    for (const key of Object.keys({ ...expected, ...found })) {
      if (found[key] !== expected[key])
        fail(key in found ? 'Exclusive' : 'Atomic', `${key} is ${found[key]}, not ${expected[key]}`);
    }
    keepsItsValue('the repository', JSON.stringify(found), 'Final');
    if (store.objects.has('_SUCCESS')) keepsItsValue('_SUCCESS', store.get('_SUCCESS').toString(), 'Final');
  };
}
