import { invalidSpec, itemAt, mapConcurrently, range, ShardwrightError, sum } from '@shardwright/base';
import { type Access, type Cluster, hasStatus, route } from '@shardwright/opensearch';
import { type ClusterInput, queryOf, type Selection, selectionSchema } from '@shardwright/spec';
import { splitBytesFor } from '../splits.js';
import {
  type BatchReply,
  batchAggregations,
  batchFilter,
  bucketsOf,
  compareBatches,
  OTHER,
  TAIL,
} from './batches.js';
import { carriedOver } from './carry-over.js';
import { pageOf } from './cursor.js';
import { describeIndexes } from './describe-indexes.js';
import { refusePartialSource } from './partial-source.js';
import {
  assertWhole,
  badReply,
  fieldChoiceOf,
  filterOf,
  persevere,
  preferenceOf,
  rangeFilterOf,
  refresh,
  type SearchHead,
  searchParamsOf,
  TRIES_FOR_A_SHARD,
} from './search.js';
import { HISTORY_SETTING, isRewritten, readShardStates, type ShardState } from './shard-states.js';
import { endpointOf, type Slice, type SourceIndex, type SourcePlan } from './source-plan.js';
import { assertPlanWhole } from './witness.js';

const SAMPLED_HITS = 20;
const PARALLEL_CALLS = 2;
/** Beyond this, slices grow, so that the plan does not. */
const MOST_SLICES = 50_000;

export interface SourceRequest {
  expression: string;
  selection: SourcePlan['selection'];
  access: Access;
  /** By default it follows from the size of the source. */
  sliceBytes: number | undefined;
  /** An earlier reading of the same source: only what was written since is read. */
  since?: SourcePlan | 'now' | undefined;
  signal?: AbortSignal | undefined;
}

export interface PlannedSource {
  source: SourcePlan;
  /** Batch after batch, and then the tails. */
  slices: Slice[];
  /** The documents in each batch. */
  counts: Map<string, number>;
  warnings: string[];
  /** Warnings of the settings that do not carry over. */
  leftOut: string[];
}

/** Which documents a spec asks for, in the one form that a plan keeps. */
export function selectionOf(spec: Selection, input: Pick<ClusterInput, 'query'>): SourcePlan['selection'] {
  const selection = selectionSchema.parse(spec);
  if (selection.query !== undefined && input.query !== undefined)
    throw invalidSpec('Give the query in the URL or in --query, not in both.');
  if (selection.batchField === undefined && (selection.batchBy ?? selection.batch) !== undefined) {
    throw invalidSpec('--batch and --batch-by need --batch-field.');
  }
  batchFilter(selection, TAIL);
  return {
    ...selection,
    query: input.query === undefined ? queryOf(selection.query) : { query_string: { query: input.query } },
  };
}

/** Cuts the indexes into slices. It changes nothing there, but for one refresh. */
export async function planSource(cluster: Cluster, request: SourceRequest): Promise<PlannedSource> {
  const { expression, selection, since, signal } = request;
  const described = await describeIndexes(cluster, expression, signal);
  for (const index of described) refusePartialSource(index, selection.allowPartialSource ?? false);
  const warnings = new Set<string>();
  const leftOut = new Set<string>();
  let isRefreshed = true;

  const planned = await mapConcurrently(
    described,
    { limit: 1, signal },
    async ({ name, mappings, settings, filter, shards, hidesVectors }) => {
      const states = await persevere(
        () => readShardStates(cluster, name, shards, signal),
        signal,
        TRIES_FOR_A_SHARD,
      );
      const index: SourceIndex = {
        name,
        uuid: settings['index.uuid'] ?? '',
        historyUuid: settings[HISTORY_SETTING] ?? '',
        filter,
        hidesVectors,
        hitBytes: 1,
        maxPageSize: Number(settings['index.max_result_window'] ?? 10_000),
        hasSearchPipeline: 'index.search.default_pipeline' in settings,
        needsPrimaries: settings['index.replication.type'] === 'SEGMENT',
        checkpoints: states.map(({ shard, seqNo, history }) => ({ shard, seqNo, history })),
      };
      if (!(await persevere(() => refresh(cluster, name, signal), signal))) {
        isRefreshed = false;
        warnings.add(
          `The ${cluster.role} does not allow a refresh, so its very latest writes may be missed. Let it refresh, and run compare at the end.`,
        );
      }
      const carried = carriedOver(mappings, settings);
      if (carried.leftOut.length > 0)
        leftOut.add(`These settings of the source are left out: ${carried.leftOut.join(', ')}.`);
      const starts = startsOf(index, states, since, warnings);
      index.hitBytes = await persevere(() => sampleHitBytes(cluster, index, selection, signal), signal);
      const batches = await mapConcurrently(
        index.checkpoints,
        { limit: PARALLEL_CALLS, signal },
        ({ shard, seqNo }) =>
          persevere(
            () =>
              readShardBatches(
                cluster,
                index,
                selection,
                { shard, after: starts.get(shard) ?? -1, upTo: seqNo },
                signal,
              ),
            signal,
          ),
      );
      return {
        index,
        batches: batches.flat(),
        definition: { index: name, body: carried.body },
      };
    },
  );

  const total = sum(
    planned.map(({ index, batches }) => index.hitBytes * sum(batches.map(({ documents }) => documents))),
  );
  const sliceBytes = Math.max(request.sliceBytes ?? splitBytesFor(total), total / MOST_SLICES);
  const slices = planned.flatMap(({ index: { hitBytes }, batches }, index) =>
    batches.flatMap((batch) => cutIntoSlices(batch, index, batch.documents * hitBytes, sliceBytes)),
  );
  const tails = planned.flatMap(({ index: { checkpoints } }, index) =>
    checkpoints.map(({ shard, seqNo }): Slice => ({ index, shard, after: seqNo, batch: TAIL, bytes: 1 })),
  );
  const counts = new Map<string, number>();
  for (const { batch, documents } of planned
    .flatMap(({ batches }) => batches)
    .sort((a, b) => compareBatches(a.batch, b.batch))) {
    counts.set(batch, (counts.get(batch) ?? 0) + documents);
  }
  if (selection.batchField !== undefined && counts.size === 1 && counts.has(OTHER)) {
    warnings.add(`No document has the batch field "${selection.batchField}".`);
  }
  const source = {
    ...endpointOf(cluster, request.access),
    expression,
    selection,
    indexes: planned.map(({ index }) => index),
    definitions: planned.map(({ definition }) => definition),
  };
  // Without a refresh, earlier writes may turn up at any time. The slices are still counted as they are read.
  if (since === undefined && isRefreshed)
    await assertPlanWhole(cluster, source, sum([...counts.values()]), signal);
  return {
    source,
    // By their first writes, so that readers side by side are on different shards.
    slices: [
      ...slices.sort((a, b) => compareBatches(a.batch, b.batch) || a.index - b.index || a.after - b.after),
      ...tails,
    ],
    counts,
    warnings: [...warnings],
    leftOut: [...leftOut],
  };
}

/** Where each shard's reading starts. */
function startsOf(
  current: SourceIndex,
  states: ShardState[],
  since: SourceRequest['since'],
  warnings: Set<string>,
) {
  const { name, uuid, historyUuid = '' } = current;
  const earlier = since === 'now' ? current : since?.indexes.find((index) => index.name === name);
  if (earlier && (earlier.uuid !== uuid || isRewritten(earlier, historyUuid, states))) {
    const how = earlier.uuid === uuid ? 'was restored or lost writes' : 'was made anew';
    throw new ShardwrightError(
      'INPUT_CHANGED',
      `${name} ${how} since it was last read, so its changes cannot be told. Load it without --since.`,
    );
  }
  if (earlier && earlier.historyUuid === undefined && historyUuid !== '') {
    warnings.add(
      `${name} has been restored from a snapshot, and the earlier reading did not note whether that was before it. Run compare at the end.`,
    );
  }
  return new Map(earlier?.checkpoints.map(({ shard, seqNo }) => [shard, seqNo]));
}

/** The first search is also the one that finds a wrong query. */
async function sampleHitBytes(
  cluster: Cluster,
  index: SourceIndex,
  selection: SourcePlan['selection'],
  signal: AbortSignal | undefined,
) {
  const body = {
    size: Math.min(SAMPLED_HITS, index.maxPageSize),
    track_total_hits: false,
    query: filterOf(selection, index, TAIL),
    ...fieldChoiceOf(selection, index),
  };
  const reply = await cluster
    .requestBytes('POST', route`/${index.name}/_search`, { query: searchParamsOf(index), body, signal })
    .catch(refusal(cluster));
  const { lines, count } = pageOf(cluster, reply).page;
  return Math.ceil(lines.length / count) || 1000;
}

function refusal({ role }: Cluster) {
  return (error: unknown): never => {
    throw hasStatus(error, 400)
      ? invalidSpec(`The ${role} refuses the query or the batch field: ${error.reason}.`)
      : error;
  };
}

/** The documents that one shard has of one batch. */
interface ShardBatch {
  shard: number;
  batch: string;
  documents: number;
  after: number;
  upTo: number;
  /** Where within that range they lie. */
  first: number;
  last: number;
}

async function readShardBatches(
  cluster: Cluster,
  index: SourceIndex,
  selection: SourcePlan['selection'],
  { shard, after, upTo }: Pick<ShardBatch, 'shard' | 'after' | 'upTo'>,
  signal: AbortSignal | undefined,
): Promise<ShardBatch[]> {
  type Bounds = Record<'first' | 'last', { value: number }>;
  const body = {
    size: 0,
    track_total_hits: true,
    query: rangeFilterOf(selection, index, { batch: TAIL, after, upTo }),
    aggs: batchAggregations(selection, {
      first: { min: { field: '_seq_no' } },
      last: { max: { field: '_seq_no' } },
    }),
  };
  const query = { ...searchParamsOf(index), preference: preferenceOf(index, shard) };
  const reply = await cluster
    .request<SearchHead & { hits: { total: { value: number } }; aggregations: BatchReply<Bounds> }>(
      'POST',
      route`/${index.name}/_search`,
      {
        query,
        body,
        signal,
      },
    )
    .catch(refusal(cluster));
  assertWhole(cluster, reply);
  const buckets = bucketsOf(selection, reply.aggregations);
  if (sum(buckets.map(({ doc_count }) => doc_count)) < reply.hits.total.value) {
    throw badReply(cluster, `left documents of ${index.name} out of its batches`);
  }
  return buckets
    .filter(({ name }) => selection.batch?.includes(name) ?? true)
    .map(({ name, doc_count, first, last }) => ({
      shard,
      batch: name,
      documents: doc_count,
      after,
      upTo,
      first: first.value,
      last: last.value,
    }));
}

/** The slices cover the whole range, wherever the documents were said to lie. */
function cutIntoSlices(
  { shard, batch, documents, after, upTo, first, last }: ShardBatch,
  index: number,
  bytes: number,
  sliceBytes: number,
): Slice[] {
  const count = Math.min(documents, Math.ceil(bytes / sliceBytes));
  const bounds = [
    after,
    ...range(count)
      .slice(1)
      .map((place) => first - 1 + Math.round(((last - first + 1) * place) / count)),
    upTo,
  ];
  return range(count).map((place) => ({
    index,
    shard,
    batch,
    after: itemAt(bounds, place),
    upTo: itemAt(bounds, place + 1),
    bytes: Math.ceil(bytes / count),
  }));
}
