import { digestOf, itemAt, mapConcurrently, messageOf, ShardwrightError, sum } from '@shardwright/base';
import {
  FIRST_ROOT,
  maxSeqNoIn,
  parseRepositoryRoot,
  type ScratchIndex,
  SNAPSHOT_NAME,
} from '@shardwright/opensearch';
import { type BuildOutput, blobKey, type Sample } from '../manifests.js';
import type { BuildAttempt } from '../plan.js';
import { segmentsOf } from './load-shard.js';
import type { PartArgs } from './part-records.js';

const SAMPLES_PER_SHARD = 20;
const PARALLEL_UPLOADS = 8;

/** Snapshots a loaded index, and puts its shard's blobs in the attempt's folder. */
export async function savePart(
  attempt: BuildAttempt,
  index: ScratchIndex,
  part: PartArgs,
): Promise<Pick<BuildOutput, 'samples' | 'blobs' | 'part'>> {
  const samples = await sampleDocuments(index, Math.ceil(SAMPLES_PER_SHARD / part.parts));
  const repository = await index.snapshot(SNAPSHOT_NAME);
  const { folder, snapshot } = itemAt(parseRepositoryRoot(await repository.read(FIRST_ROOT)).shards, 0);
  const facts = part.seqNos && (await factsForJoin(index, await repository.read(snapshot), part.seqNos));
  const pool = { limit: PARALLEL_UPLOADS, signal: attempt.signal };
  const blobs = await mapConcurrently(await repository.list(folder), pool, async (name) => {
    const { file, size } = await repository.fileOf(`${folder}/${name}`);
    await attempt.job.store.upload(blobKey(attempt.folder, name), file);
    return { name, size };
  });
  return { samples, blobs, part: facts && { lanes: part.lanes, ...facts } };
}

async function factsForJoin(index: ScratchIndex, listing: Buffer, [firstSeqNo, end]: [number, number]) {
  let lastSeqNo: number;
  try {
    lastSeqNo = maxSeqNoIn(listing);
  } catch (error) {
    throw cannotJoin(messageOf(error));
  }
  if (lastSeqNo < firstSeqNo - 1 || lastSeqNo >= end)
    throw cannotJoin(
      `its sequence numbers end at ${lastSeqNo}, and it was given those from ${firstSeqNo} to ${end - 1}`,
    );
  const luceneDocuments = sum(
    (await segmentsOf(index)).map((segment) => segment.num_docs + segment.deleted_docs),
  );
  return { firstSeqNo, lastSeqNo, luceneDocuments };
}

function cannotJoin(reason: string): ShardwrightError {
  return new ShardwrightError(
    'SIDECAR_FAILED',
    `This part cannot be joined to the others: ${reason}. Build under a new job id, with a --part-bytes above the size of a shard.`,
  );
}

/** Documents for `verify` to fetch by id, which shows what a count cannot: that they are in the right shard. */
async function sampleDocuments(index: ScratchIndex, size: number): Promise<Sample[]> {
  type Reply = { hits: { hits: { _id: string; _routing?: string; _source?: unknown }[] } };
  const { hits } = await index.call<Reply>('POST', '/_search', {
    body: { size, query: { function_score: { random_score: {} } } },
  });
  return hits.hits.map((hit) => ({
    id: hit._id,
    routing: hit._routing,
    sourceDigest: digestOf(hit._source),
  }));
}
