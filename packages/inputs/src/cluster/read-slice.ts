import { itemAt, mayPass, messageOf, waitAfterFailures } from '@shardwright/base';
import { type Cluster, route } from '@shardwright/opensearch';
import { type Cursor, openCursor, type Page, pageOf } from './cursor.js';
import type { Pacer } from './pacer.js';
import {
  badReply,
  fieldChoiceOf,
  MOST_FAILED_TRIES,
  preferenceOf,
  rangeFilterOf,
  refresh,
  searchParamsOf,
} from './search.js';
import { assertSameIndex } from './shard-states.js';
import { describeSlice, isTail, type Slice, type SourcePlan } from './source-plan.js';
import { type Lines, TieHolder } from './tie-holder.js';
import { assertSliceWhole } from './witness.js';

const PAGE_BYTES = 4 * 1024 * 1024;
const DEFAULT_PAGE_SIZE = 5000;

export interface SliceReader {
  cluster: Cluster;
  source: SourcePlan;
  pacer: Pacer;
  signal: AbortSignal;
  /** Gives each hit its `_version`. */
  withVersions?: boolean;
}

/**
 * The documents of a slice, in the order of their writes. After a failure it goes on from the last one that it
 * gave, in a new view. It fails if a view gives another number of documents than it counted, or the slice then holds
 * more than it gave.
 */
export async function* readSlice(
  { cluster, source, pacer, signal, withVersions }: SliceReader,
  slice: Slice,
): AsyncIterable<Lines> {
  const index = itemAt(source.indexes, slice.index);
  const ties = new TieHolder(slice.after);
  /** A new view must get past the hits that the last one left unfinished. */
  let leastSize = 1;
  let given = 0;
  let { hitBytes } = index;
  let view: { cursor: Cursor; size: number; counted: number | undefined; given: number } | undefined;
  const closeView = async () => {
    await view?.cursor.close();
    if (view) leastSize = Math.max(leastSize, Math.min(index.maxPageSize, ties.dropHeld() + 1));
    view = undefined;
  };
  const open = async () => {
    // A tail is the last of its shard to be read, so it speaks for the shard's history throughout.
    await assertSameIndex(cluster, index, isTail(slice) ? [slice.shard] : [], signal);
    if (isTail(slice)) await refresh(cluster, index.name, signal);
    const query = rangeFilterOf(source.selection, index, { ...slice, after: ties.after });
    const body = {
      query,
      sort: ['_seq_no', '_doc'],
      version: withVersions,
      ...fieldChoiceOf(source.selection, index),
    };
    return {
      cursor: await openCursor({ cluster, index, shard: slice.shard, body, signal }),
      size: 0,
      counted: undefined,
      given: 0,
    };
  };

  try {
    for (let failures = 0; ; ) {
      await pacer.turn(signal, closeView);
      const { pageSize = DEFAULT_PAGE_SIZE } = await pacer.current();
      const size = Math.min(
        pageSize,
        index.maxPageSize,
        Math.ceil(PAGE_BYTES / hitBytes),
        await pacer.mostDocuments(hitBytes),
      );
      // The limit has fallen far below what this scroll was opened for.
      if (view?.cursor.isFixedSize && view.size > Math.max(size * 4, leastSize)) await closeView();
      let page: Page;
      try {
        view ??= await open();
        if (!view.cursor.isFixedSize || view.size === 0) view.size = Math.max(size, leastSize);
        const started = performance.now();
        page = await view.cursor.next(view.size);
        if (page.count === view.size) pacer.noteLatency(performance.now() - started);
      } catch (error) {
        if (!mayPass(error) || ++failures === MOST_FAILED_TRIES) throw error;
        await closeView();
        pacer.rest(waitAfterFailures(failures), messageOf(error));
        continue;
      }
      view.counted ??= page.total;
      view.given += page.count;
      const last = Number(page.after?.[0] ?? Number.NaN);
      const isLast = page.count < view.size || view.given >= (view.counted ?? 0);
      if ((page.count > 0 && !(last > ties.after)) || (isLast && view.given !== view.counted)) {
        throw badReply(
          cluster,
          `counted ${view.counted} documents and gave ${view.given}, in ${describeSlice(source, slice)}`,
        );
      }
      const complete = ties.take(page, last, isLast);
      if (isLast) await closeView();
      if (page.count > 0) {
        hitBytes = page.bytes / page.count;
        await pacer.pay(page.count, page.bytes, signal);
      }
      for (const lines of complete) {
        [failures, leastSize] = [0, 1];
        given += lines.documents;
        yield lines;
      }
      if (isLast) break;
    }
    if (!isTail(slice)) await assertSliceWhole(cluster, source, slice, given, signal);
  } finally {
    await closeView();
  }
}

/** Random documents of a shard's batch. */
export async function* readSample(
  { cluster, source, pacer, signal }: SliceReader,
  slice: Slice,
  size: number,
): AsyncIterable<Lines> {
  const index = itemAt(source.indexes, slice.index);
  const query = rangeFilterOf(source.selection, index, slice);
  await pacer.turn(signal);
  const reply = await cluster.requestBytes('POST', route`/${index.name}/_search`, {
    query: { ...searchParamsOf(index), preference: preferenceOf(index, slice.shard) },
    body: {
      size: Math.min(size, index.maxPageSize),
      query: { function_score: { query, random_score: {}, boost_mode: 'replace' } },
      ...fieldChoiceOf(source.selection, index),
    },
    signal,
  });
  const { page } = pageOf(cluster, reply);
  await pacer.pay(page.count, page.bytes, signal);
  if (page.count > 0) yield { bytes: page.lines, documents: page.count };
}
