import { countShard } from '@shardwright/cluster';
import { canonicalJson, digestOf, itemAt, mapConcurrently, ShardwrightError, sleep } from '@shardwright/core';
import type { ScratchIndex, Sidecar } from '@shardwright/sidecar';
import { FIRST_ROOT, parseRepositoryRoot, SNAPSHOT_NAME } from '@shardwright/snapshot';
import { type Attempt, blobKey, withScratchIndex } from '../attempt.js';
import type { JobIndex } from '../indexes.js';
import type { OutputOf, Sample, StoredBlob } from '../manifests.js';
import { partsOfShard, segmentsOf } from '../partition/read-spills.js';
import { rangeOf } from '../partition/spill-map.js';
import { RejectLog } from '../rejects.js';
import { AgreedFields } from './agreed-fields.js';
import { BulkSender } from './bulk-sender.js';
import { DirectSender } from './direct-sender.js';
import type { LaneBudget } from './lane-budget.js';
import { loadRecords } from './load-records.js';
import { createShardIndex, writerFor } from './shard-index.js';

const SAMPLES_PER_SHARD = 20;
const PARALLEL_UPLOADS = 8;

/** The build stage: indexes one shard's records on the sidecar, and saves the shard's snapshot blobs. */
export async function buildShard(
  attempt: Attempt,
  number: number,
  sidecar: Sidecar,
  budget: LaneBudget,
): Promise<OutputOf<'build'>> {
  const { state, signal } = attempt;
  const { index: definition, shard } = state.shardOf(number);
  const rejectLog = new RejectLog(attempt);
  if (!(await hasRecords(attempt, definition, shard))) {
    // The template's own empty shard stays in its place.
    return {
      kind: 'build',
      indexed: 0,
      superseded: 0,
      rejects: await rejectLog.finish(),
      blobs: [],
      samples: [],
    };
  }

  return withScratchIndex(attempt, sidecar, async (index) => {
    const writer = writerFor(sidecar, definition);
    const alias = await createShardIndex(attempt, sidecar, index, definition, writer).catch(async (error) => {
      // If the mapping is at fault, the template task says so better.
      await state.whenCommitted('template', definition.number, signal);
      throw error;
    });
    const agreed = new AgreedFields(attempt, definition);
    async function* blocks() {
      for await (const part of partsOfShard(attempt, segmentsOf(attempt, definition), shard)) {
        if (part.segment.newFields) await agreed.applyTo(index);
        yield* part.blocks;
      }
    }
    const sender = new BulkSender(sidecar.cluster, alias, rejectLog, attempt.onProgress);
    const first = writer === 'direct' ? new DirectSender(sidecar.cluster, index.name, sender) : sender;
    await budget.share((lanes) =>
      loadRecords(blocks(), { sender: first, lanes, signal, skips: (record) => agreed.skips(record) }),
    );
    await settleSegments(index, attempt.job.plan.forceMerge, signal);

    const expected = state.sizeOf({ kind: 'build', number }) - agreed.skipped;
    const indexed = await countShard(sidecar.cluster, index.name, 0, { signal });
    if (sender.settled !== expected || sender.created !== indexed) {
      const counts = `${sender.settled} of ${expected} records were sent, ${sender.created} ids were taken, and ${indexed} are there`;
      throw new ShardwrightError('SIDECAR_FAILED', `Shard ${shard} does not add up: ${counts}.`, {
        retryable: true,
      });
    }
    const template = await state.whenCommitted('template', definition.number, signal);
    const final = await index.mapping();
    const mapping =
      canonicalJson(final) === canonicalJson(agreed.mapping ?? template.mapping) ? undefined : final;
    const samples = await sampleDocuments(index);
    const blobs = await saveShard(attempt, index);
    const rejects = await rejectLog.finish();
    return {
      kind: 'build',
      writer,
      indexed,
      superseded: expected - rejects.count - indexed,
      rejects,
      mapping,
      blobs,
      samples,
    };
  });
}

/** It knows as soon as one split has sent some. */
async function hasRecords(attempt: Attempt, index: JobIndex, shard: number): Promise<boolean> {
  for await (const segment of segmentsOf(attempt, index)) {
    const { start, end } = rangeOf(segment, shard);
    if (end > start) return true;
  }
  return false;
}

/** Merges that are still due would otherwise run on the target after the restore. */
async function settleSegments(index: ScratchIndex, forceMerge: number | undefined, signal: AbortSignal) {
  type Stats = { _all: { primaries: { merges: { current: number } } } };
  await index.broadcast('_refresh');
  if (forceMerge !== undefined) await index.broadcast('_forcemerge', { max_num_segments: forceMerge });
  while ((await index.call<Stats>('GET', '/_stats/merge'))._all.primaries.merges.current > 0)
    await sleep(100, signal);
}

/** Documents for `verify` to fetch by id, which shows what a count cannot: that they are in the right shard. */
async function sampleDocuments(index: ScratchIndex): Promise<Sample[]> {
  type Reply = { hits: { hits: { _id: string; _routing?: string; _source?: unknown }[] } };
  const body = { size: SAMPLES_PER_SHARD, query: { function_score: { random_score: {} } } };
  const { hits } = await index.call<Reply>('POST', '/_search', { body });
  return hits.hits.map((hit) => ({
    id: hit._id,
    routing: hit._routing,
    sourceDigest: digestOf(hit._source),
  }));
}

async function saveShard(attempt: Attempt, index: ScratchIndex): Promise<StoredBlob[]> {
  const repository = await index.snapshot(SNAPSHOT_NAME);
  const { folder } = itemAt(parseRepositoryRoot(await repository.read(FIRST_ROOT)).shards, 0);
  const pool = { limit: PARALLEL_UPLOADS, signal: attempt.signal };
  return mapConcurrently(await repository.list(folder), pool, async (name) => {
    const { file, size } = await repository.fileOf(`${folder}/${name}`);
    await attempt.job.store.upload(blobKey(attempt.folder, name), file);
    return { name, size };
  });
}
