// Counts that do not come from our paging. A source takes writes meanwhile, so each is held as a bound that no
// write can break.

import { itemAt, type JsonObject, mapConcurrently, sum } from '@shardwright/base';
import { type Cluster, route } from '@shardwright/opensearch';
import { batchFilter, TAIL } from './batches.js';
import {
  assertWhole,
  badReply,
  MOST_FAILED_TRIES,
  persevere,
  preferenceOf,
  rangeFilterOf,
  refresh,
  type SearchHead,
} from './search.js';
import { readShardStates } from './shard-states.js';
import { describeSlice, type Slice, type SourcePlan } from './source-plan.js';

/** A replica may still show a document that its primary has lost. */
const TRIES_TO_AGREE = 4;

type Signal = AbortSignal | undefined;

function count(
  cluster: Cluster,
  source: SourcePlan,
  { of, query, params }: { of: string; query: JsonObject; params?: Record<string, string> },
  signal: Signal,
): Promise<number> {
  // _count cannot turn a search pipeline off.
  const [call, more] = source.indexes.some(({ hasSearchPipeline }) => hasSearchPipeline)
    ? ['_search', { size: 0, track_total_hits: true, search_pipeline: '_none' }]
    : ['_count', {}];
  const ask = async () => {
    const reply = await cluster.request<SearchHead & { count?: number; hits?: { total: { value: number } } }>(
      'POST',
      `${route`/${of}`}/${call}`,
      { query: { ...params, ...more }, body: { query }, signal },
    );
    assertWhole(cluster, reply);
    const counted = reply.count ?? reply.hits?.total.value;
    if (typeof counted !== 'number') throw badReply(cluster, `answered a count of ${of} without a number`);
    return counted;
  };
  return persevere(ask, signal, MOST_FAILED_TRIES);
}

/** Documents only ever leave a slice. So all that it holds once it has been read must have been given. */
export async function assertSliceWhole(
  cluster: Cluster,
  source: SourcePlan,
  slice: Slice,
  given: number,
  signal: Signal,
): Promise<void> {
  const index = itemAt(source.indexes, slice.index);
  const query = rangeFilterOf(source.selection, index, slice);
  const params = { preference: preferenceOf(index, slice.shard) };
  const check = async () => {
    const counted = await count(cluster, source, { of: index.name, query, params }, signal);
    if (counted <= given) return;
    await refresh(cluster, index.name, signal);
    throw badReply(
      cluster,
      `counts ${counted} documents and gave ${given}, in ${describeSlice(source, slice)}`,
    );
  };
  await persevere(check, signal, TRIES_TO_AGREE);
}

/**
 * The fewest documents that the source can have had when its plan was made. The cluster counts under the name that
 * the user gave, so our idea of its shards, aliases and sequence numbers plays no part.
 */
export async function leastDocumentsOf(
  cluster: Cluster,
  source: SourcePlan,
  signal: Signal,
): Promise<number> {
  const { expression, selection, indexes } = source;
  const names = { terms: { _index: indexes.map(({ name }) => name) } };
  const query = { bool: { filter: [selection.query, batchFilter(selection, TAIL), names].filter(Boolean) } };
  const params = indexes.some(({ needsPrimaries }) => needsPrimaries)
    ? { preference: '_primary' }
    : undefined;
  const counted = await count(cluster, source, { of: expression, query, params }, signal);
  // Each write since then has added one at the most.
  const writes = await mapConcurrently(indexes, { limit: 2, signal }, async ({ name, checkpoints }) => {
    const shards = checkpoints.map(({ shard }) => shard);
    const states = await persevere(() => readShardStates(cluster, name, shards, signal), signal);
    return sum(states.map(({ maxSeqNo }, place) => Math.max(0, maxSeqNo - itemAt(checkpoints, place).seqNo)));
  });
  return counted - sum(writes);
}

export async function assertPlanWhole(
  cluster: Cluster,
  source: SourcePlan,
  planned: number,
  signal: Signal,
): Promise<void> {
  const check = async () => {
    const least = await leastDocumentsOf(cluster, source, signal);
    if (least <= planned) return;
    throw badReply(
      cluster,
      `counts ${least} documents in ${source.expression}, and its shards gave ${planned}. Check that it is healthy, and run this again`,
    );
  };
  await persevere(check, signal, TRIES_TO_AGREE);
}
