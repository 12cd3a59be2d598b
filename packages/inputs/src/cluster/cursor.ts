import { type JsonObject, parseJson } from '@shardwright/base';
import { type Cluster, hasStatus, route } from '@shardwright/opensearch';
import { type HitLines, hitLinesOf, sortOf } from './hit-lines.js';
import { assertWhole, badReply, preferenceOf, type SearchHead, searchParamsOf, tooOld } from './search.js';
import type { SourceIndex } from './source-plan.js';

const KEEP_ALIVE = '5m';

export interface Page extends Pick<HitLines, 'lines' | 'count' | 'lastTies'> {
  /** The sort values of its last hit. */
  after: unknown[] | undefined;
  /** Counted on a cursor's first page. */
  total: number | undefined;
  bytes: number;
}

export interface ShardSearch {
  cluster: Cluster;
  index: SourceIndex;
  shard: number;
  /** Its query, sort and choice of fields. */
  body: JsonObject;
  signal: AbortSignal;
}

/** One unchanging view of a shard. After a failure it can only be closed. */
export interface Cursor {
  /** A scroll keeps the size of its first page. */
  readonly isFixedSize: boolean;
  next(size: number): Promise<Page>;
  /** Never throws: the view also lapses by itself. */
  close(): Promise<void>;
}

const POINTS_IN_TIME = [
  { open: '_search/point_in_time', key: 'pit_id', close: '/_search/point_in_time' },
  // Elasticsearch 7.10 and later.
  { open: '_pit', key: 'id', close: '/_pit' },
];

/** How many of those a cluster is known to lack, or not to allow. */
const lacking = new WeakMap<Cluster, number>();

export async function openCursor(search: ShardSearch): Promise<Cursor> {
  const { cluster, index, shard, signal } = search;
  for (const [place, api] of [...POINTS_IN_TIME.entries()].slice(lacking.get(cluster) ?? 0)) {
    const query = { keep_alive: KEEP_ALIVE, preference: preferenceOf(index, shard) };
    try {
      const reply = await cluster.request<Record<string, string>>(
        'POST',
        `${route`/${index.name}`}/${api.open}`,
        { query, signal },
      );
      return pointInTime(search, reply[api.key] ?? '', api);
    } catch (error) {
      if (!hasStatus(error, 400, 403, 404, 405)) throw error;
      lacking.set(cluster, place + 1);
    }
  }
  return scroll(search);
}

function pointInTime(search: ShardSearch, firstId: string, api: (typeof POINTS_IN_TIME)[0]): Cursor {
  const { cluster, signal } = search;
  let id = firstId;
  let after: unknown;
  return {
    isFixedSize: false,
    async next(size) {
      const body = {
        ...search.body,
        size,
        pit: { id, keep_alive: KEEP_ALIVE },
        search_after: after,
        track_total_hits: after === undefined,
      };
      const query = searchParamsOf(search.index);
      const { page, head } = pageOf(
        cluster,
        await cluster.requestBytes('POST', '/_search', { query, body, signal }),
      );
      id = head.pit_id ?? id;
      after = page.after ?? after;
      return page;
    },
    close: () => release(cluster, api.close, { [api.key]: api.key === 'id' ? id : [id] }),
  };
}

function scroll({ cluster, index, shard, body, signal }: ShardSearch): Cursor {
  let id: string | undefined;
  const query = { ...searchParamsOf(index), scroll: KEEP_ALIVE, preference: preferenceOf(index, shard) };
  return {
    isFixedSize: true,
    async next(size) {
      const reply = await (id === undefined
        ? cluster.requestBytes('POST', route`/${index.name}/_search`, {
            query,
            body: { ...body, size, track_total_hits: true },
            signal,
          })
        : cluster.requestBytes('POST', '/_search/scroll', {
            body: { scroll: KEEP_ALIVE, scroll_id: id },
            signal,
          }));
      const { page, head } = pageOf(cluster, reply);
      id = head._scroll_id ?? id;
      return page;
    },
    close: async () =>
      id === undefined ? undefined : release(cluster, '/_search/scroll', { scroll_id: [id] }),
  };
}

async function release(cluster: Cluster, path: string, body: object): Promise<void> {
  await cluster.request('DELETE', path, { body, timeoutMs: 5000 }).catch(() => {});
}

type Head = SearchHead & { pit_id?: string; _scroll_id?: string; hits: { total?: { value: number } } };

export function pageOf(cluster: Cluster, reply: Buffer): { page: Page; head: Head } {
  const found = hitLinesOf(reply);
  let head: Head | undefined;
  let after: unknown[] | undefined;
  try {
    head = parseJson(found?.head ?? '') as Head;
    const sort = found?.lastHit && sortOf(found.lastHit);
    after = sort ? (parseJson(sort) as unknown[]) : undefined;
  } catch {
    head = undefined;
  }
  if (!found || !head?.hits) throw badReply(cluster, 'answered a search with something else than hits');
  assertWhole(cluster, head);
  if (typeof head.hits.total === 'number') throw tooOld(cluster);
  const { lines, count, lastTies } = found;
  return {
    page: { lines, count, lastTies, after, total: head.hits.total?.value, bytes: reply.length },
    head,
  };
}
