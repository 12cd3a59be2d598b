import { canonicalJson, digestOf, itemAt, mapConcurrently, ShardwrightError } from '@shardwright/base';
import {
  countShard,
  FIRST_ROOT,
  parseRepositoryRoot,
  type ScratchIndex,
  type Sidecar,
  SNAPSHOT_NAME,
} from '@shardwright/opensearch';
import { type Attempt, blobKey, withScratchIndex } from '../attempt.js';
import type { JobIndex } from '../indexes.js';
import type { OutputOf, Sample, StoredBlob } from '../manifests.js';
import { partsOfShard, segmentsOf } from '../partition/read-spills.js';
import { rangeOf } from '../partition/spill-map.js';
import { RejectLog } from '../rejects.js';
import { AgreedFields } from './agreed-fields.js';
import { BulkSender } from './bulk-sender.js';
import { ColumnMismatch } from './column-writer.js';
import { findOverwrites, mayOverwrite } from './find-overwrites.js';
import type { LaneBudget } from './lane-budget.js';
import { loadShard, settleSegments } from './load-shard.js';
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
  const { index: definition, shard } = attempt.state.shardOf(number);
  if (!(await hasRecords(attempt, definition, shard))) {
    // The template's own empty shard stays in its place.
    return {
      kind: 'build',
      indexed: 0,
      superseded: 0,
      rejects: { count: 0, parts: 0 },
      blobs: [],
      samples: [],
    };
  }
  const tools = { sidecar, budget };
  try {
    return await buildWith(attempt, number, tools, writerFor(attempt.job.plan, sidecar, definition));
  } catch (error) {
    if (!(error instanceof ColumnMismatch)) throw error;
    const mismatch = error.describe();
    attempt.logger.warn(
      { mismatch },
      'the column writer failed its check; building the shard with the direct writer',
    );
    const again = { ...attempt, id: `${attempt.id}-direct` };
    return {
      ...(await buildWith(again, number, tools, { writer: 'direct', slowWays: [error.asSlowWay()] })),
      mismatch,
    };
  }
}

function buildWith(
  attempt: Attempt,
  number: number,
  { sidecar, budget }: { sidecar: Sidecar; budget: LaneBudget },
  { writer, slowWays: known }: ReturnType<typeof writerFor>,
): Promise<OutputOf<'build'>> {
  const { state, signal } = attempt;
  const { index: definition, shard } = state.shardOf(number);
  const rejectLog = new RejectLog(attempt);
  return withScratchIndex(attempt, sidecar, async (index) => {
    const agreed = new AgreedFields(attempt, definition);
    async function* blocks() {
      for await (const part of partsOfShard(attempt, segmentsOf(attempt, definition), shard)) {
        if (part.segment.newFields) await agreed.applyTo(index);
        for await (const block of part.blocks) yield agreed.withoutRefused(block);
      }
    }
    // The index is made within the share, so that shards which start together know of each other from their first block.
    const { sender, loaded } = await budget.share(async (lanes) => {
      const alias = await createShardIndex(attempt, sidecar, index, definition, writer).catch(
        async (error) => {
          // If the mapping is at fault, the template task says so better.
          await state.whenCommitted('template', definition.number, signal);
          throw error;
        },
      );
      const sender = new BulkSender(sidecar.cluster, alias, rejectLog, attempt.onProgress);
      return { sender, loaded: await loadShard(blocks(), { sidecar, index, writer, sender, lanes, signal }) };
    });
    await settleSegments(index, loaded, attempt.job.plan.forceMerge, signal);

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
    const superseded = expected - rejects.count - indexed;
    const mayHaveLost = superseded > 0 && mayOverwrite(attempt);
    const overwrites = mayHaveLost
      ? await findOverwrites(attempt, { index: definition, shard, records: expected })
      : undefined;
    const slowWays = [...known, ...loaded.slowWays];
    return {
      kind: 'build',
      ...(loaded.writer === 'columns' ? { writer: 'direct', fromColumns: true } : { writer: loaded.writer }),
      ...(slowWays.length > 0 && { slowWays }),
      indexed,
      superseded,
      overwrites,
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
