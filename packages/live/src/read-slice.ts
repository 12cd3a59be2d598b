import { type Cluster, hasStatus, route } from '@shardwright/cluster';
import { itemAt, messageOf, ShardwrightError } from '@shardwright/core';
import { type Cursor, openCursor, type Page, pageOf } from './cursor.js';
import type { Pacer } from './pacer.js';
import {
  badReply,
  fieldChoiceOf,
  filterOf,
  MOST_FAILED_TRIES,
  mayPass,
  preferenceOf,
  searchParamsOf,
  waitAfterFailures,
} from './search.js';
import { describeSlice, isTail, type Slice, type SourceIndex, type SourcePlan } from './source-plan.js';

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

export interface Lines {
  /** Hits, one to a line, as elasticdump writes them. */
  bytes: Buffer;
  documents: number;
}

/**
 * The documents of a slice, in the order of their writes. After a failure it goes on from the last one that it
 * gave, in a new view. It fails if a view gives another number of documents than it counted.
 */
export async function* readSlice(
  { cluster, source, pacer, signal, withVersions }: SliceReader,
  slice: Slice,
): AsyncIterable<Lines> {
  const index = itemAt(source.indexes, slice.index);
  let { after } = slice;
  let { hitBytes } = index;
  let view: { cursor: Cursor; size: number; counted: number | undefined; given: number } | undefined;
  const closeView = async () => {
    await view?.cursor.close();
    view = undefined;
  };
  const open = async () => {
    await assertSameIndex(cluster, index, signal);
    if (isTail(slice)) await refresh(cluster, index.name, signal);
    const query = filterOf(source.selection, index, slice.batch, {
      range: { _seq_no: { gt: after, lte: slice.upTo } },
    });
    const body = { query, sort: ['_seq_no'], version: withVersions, ...fieldChoiceOf(source.selection) };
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
      if (view?.cursor.isFixedSize && view.size > size * 4) await closeView();
      let page: Page;
      try {
        view ??= await open();
        if (!view.cursor.isFixedSize || view.size === 0) view.size = size;
        const started = performance.now();
        page = await view.cursor.next(view.size);
        if (page.count === view.size) pacer.noteLatency(performance.now() - started);
        failures = 0;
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
      if ((page.count > 0 && !(last > after)) || (isLast && view.given !== view.counted)) {
        throw badReply(
          cluster,
          `counted ${view.counted} documents and gave ${view.given}, in ${describeSlice(source, slice)}`,
        );
      }
      if (isLast) await closeView();
      if (page.count > 0) {
        after = last;
        hitBytes = page.bytes / page.count;
        await pacer.pay(page.count, page.bytes, signal);
        yield { bytes: page.lines, documents: page.count };
      }
      if (isLast) return;
    }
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
  const query = filterOf(source.selection, index, slice.batch, {
    range: { _seq_no: { gt: slice.after, lte: slice.upTo } },
  });
  await pacer.turn(signal);
  const reply = await cluster.requestBytes('POST', route`/${index.name}/_search`, {
    query: { ...searchParamsOf(index), preference: preferenceOf(index, slice.shard) },
    body: {
      size: Math.min(size, index.maxPageSize),
      query: { function_score: { query, random_score: {}, boost_mode: 'replace' } },
      ...fieldChoiceOf(source.selection),
    },
    signal,
  });
  const { page } = pageOf(cluster, reply);
  await pacer.pay(page.count, page.bytes, signal);
  if (page.count > 0) yield { bytes: page.lines, documents: page.count };
}

/** Sequence numbers mean nothing in another index of the same name. */
async function assertSameIndex(
  cluster: Cluster,
  { name, uuid }: SourceIndex,
  signal: AbortSignal,
): Promise<void> {
  type Reply = Record<string, { settings: { index: { uuid: string } } }>;
  const reply = await cluster
    .request<Reply>('GET', route`/${name}/_settings/index.uuid`, { signal })
    .catch((error) => {
      if (!hasStatus(error, 404) || !error.reason.includes('no such index')) throw error;
    });
  if (reply?.[name]?.settings.index.uuid === uuid) return;
  throw new ShardwrightError(
    'INPUT_CHANGED',
    `${cluster.url}/${name} was deleted or made anew after the job began. Start a new job.`,
  );
}

/** Returns false if the user may not. */
export async function refresh(
  cluster: Cluster,
  index: string,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  try {
    const { _shards } = await cluster.request<{
      _shards: { failed: number; failures?: { status?: string }[] };
    }>('POST', route`/${index}/_refresh`, { signal });
    if (_shards.failed === 0) return true;
    if (_shards.failures?.some(({ status }) => status === 'FORBIDDEN')) return false;
    throw badReply(cluster, `failed to refresh ${index}`);
  } catch (error) {
    if (hasStatus(error, 403)) return false;
    throw error;
  }
}
