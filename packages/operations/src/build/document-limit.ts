import { formatCount, invalidSpec, sum } from '@shardwright/base';
import { BUILDS } from './manifests.js';
import { type JobShard, outlineOf, sizeOfPart, spilledTotals } from './outline.js';
import type { BuildState } from './plan.js';

/** Lucene's limit for one shard. Nested documents count, and so do superseded ones until they are merged away. */
const MOST_DOCUMENTS = 2_147_483_519;
/** A part with this many records speaks for its shard, since ids are spread by their hash. */
const ENOUGH_TO_FORESEE = 100_000;
const MARGIN = 1.05;

/**
 * Refuses a shard that Lucene could not hold: by its records before any of it is built, and by its nested
 * documents as soon as a part shows how many a record has.
 */
export function assertShardsFit(state: BuildState): void {
  if (!state.derive(spilledTotals)) return;
  for (const { shard, records } of state.derive(largeShards) ?? []) {
    const built = shard.builds.flatMap((number) => state.find(BUILDS, number) ?? []);
    const documents = sum(built.map(({ part }) => part?.luceneDocuments ?? 0));
    const seen = sum(built.map(({ indexed, superseded }) => indexed + superseded));
    const foreseen = seen >= ENOUGH_TO_FORESEE ? (documents * records) / seen : 0;
    if (records <= MOST_DOCUMENTS && documents <= MOST_DOCUMENTS && foreseen <= MOST_DOCUMENTS * MARGIN)
      continue;
    const size =
      records > MOST_DOCUMENTS ? formatCount(records) : `about ${formatCount(Math.max(documents, foreseen))}`;
    throw invalidSpec(
      `Shard ${shard.shard} of ${shard.index.name} would have ${size} documents, nested ones included, and Lucene allows ${formatCount(MOST_DOCUMENTS)}. Use more shards, or routing values that spread the documents.`,
    );
  }
}

/** Those that have too many records, or several parts. Lucene itself refuses the nested documents of any other. */
function largeShards(state: BuildState): { shard: JobShard; records: number }[] | undefined {
  return state
    .derive(outlineOf)
    ?.shards.map((shard) => ({
      shard,
      records: sum(shard.builds.map((number) => sizeOfPart(state, number, 'records'))),
    }))
    .filter(({ shard, records }) => records > MOST_DOCUMENTS || shard.builds.length > 1);
}
