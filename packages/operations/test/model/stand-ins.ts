// Every task runs its real code, but for the three that need a sidecar. Those write what they were given and who
// they are, so that a mix of two attempts can be seen.
import { silentLogger } from '@shardwright/base';
import { actionOf, SplitReader, sourceOf, unpack } from '@shardwright/documents';
import { bookInMemory, Pacer } from '@shardwright/inputs';
import { blobKey, indexAt, PartRecords, workWith } from '@shardwright/operations';
import { emptySnapshot, listingsOf } from '../../../../bench/terabytes/stand-in-snapshots.ts';

const NO_REJECTS = { count: 0, parts: 0 };

async function save({ job, folder, signal, onProgress }, blobs) {
  for (const [name, content] of blobs) {
    signal.throwIfAborted();
    await job.store.write(blobKey(folder, name), content);
    onProgress(1);
  }
  return blobs.map(([name, { length }]) => ({ name, size: length }));
}

async function template(attempt) {
  const { index, layout } = attempt.job.plan;
  const blobs = await save(attempt, emptySnapshot(index.name, layout.shards, attempt.id));
  return { components: [], mapping: {}, rejects: NO_REJECTS, blobs };
}

/** Its one segment is a list of its documents. */
async function build(attempt, part) {
  const documents = new Map();
  const promised = { records: 0 };
  for await (const block of new PartRecords(attempt, indexAt(attempt.job.plan, part.index), part).blocks(
    promised,
  ))
    for (const record of unpack(block).records())
      documents.set(actionOf(record)._id, JSON.parse(sourceOf(record)));
  const [name, segment] = [`__${attempt.id}`, Buffer.from(JSON.stringify([...documents]))];
  const firstSeqNo = part.seqNos?.[0] ?? 0;
  const lastSeqNo = firstSeqNo + promised.records - 1;
  return {
    indexed: documents.size,
    superseded: promised.records - documents.size,
    rejects: NO_REJECTS,
    samples: [],
    blobs: await save(attempt, [
      [name, segment],
      ...listingsOf([[{ name, size: segment.length }]], lastSeqNo),
    ]),
    part: part.seqNos && { lanes: part.lanes, firstSeqNo, lastSeqNo, luceneDocuments: promised.records },
  };
}

const ON_THE_SIDECAR = { template, mapping: template, build };

/** The real one would rest by the real clock. */
class TirelessPacer extends Pacer {
  rest() {}
}

const TIMELESS = { now: () => 0, sleep: async () => {} };

export function workOn(cluster, { clock = TIMELESS, around = async (_, perform) => perform() } = {}) {
  const real = workWith({
    clock,
    partitioner: { run: (request, host) => new SplitReader(request, host).read() },
    clusters: {
      connect: async () => cluster.connection(around),
      pacerOf: () => new TirelessPacer(async () => ({}), bookInMemory(), silentLogger),
      async *readSlice({ source }, { after, upTo }) {
        const reading = cluster.readings++;
        const hits = cluster.hitsOf(source.expression, after, upTo);
        // No two readings of a source that takes writes agree.
        if (source.expression === 'changing' && upTo !== undefined)
          hits.push(...Array(reading % 3).fill({ _id: `reading ${reading}`, _source: {} }));
        for (const hit of hits) yield { bytes: Buffer.from(`${JSON.stringify(hit)}\n`), documents: 1 };
      },
    },
  });
  return (kind, attempt, args) => ON_THE_SIDECAR[kind.name]?.(attempt, args) ?? real(kind, attempt, args);
}
