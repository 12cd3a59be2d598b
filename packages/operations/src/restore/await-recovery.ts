import {
  backoffMs,
  LONGEST_OUTAGE_MS,
  type RunOptions,
  ShardwrightError,
  sleep,
  sum,
} from '@shardwright/base';
import { type Cluster, hasStatus, route, undefinedIfWithheld } from '@shardwright/opensearch';
import type { ChosenIndex } from './choose-indexes.js';
import { isPassing, patiently } from './patiently.js';

/** A refusal can pass, as when a node restarts. One that lasts this long is taken as final. */
const STUCK_MS = 10_000;
/** Where nothing shows progress, a shard is given as long as it would take at this speed. */
const SLOWEST_BYTES_PER_MS = 2000;

/** A primary could not be restored, and never will be. */
export class ShardLost extends Error {}

interface ShardCopy {
  shard: number;
  primary: boolean;
  state: string;
  recovery_source?: { type: string };
  unassigned_info?: { allocation_status?: string; details?: string };
}

interface RoutingReply {
  routing_table: { indices: Record<string, { shards: Record<string, ShardCopy[]> }> };
}

type RecoveryReply = Record<
  string,
  { shards: { primary: boolean; index: { size: { recovered_in_bytes: number } } }[] }
>;

const beforePoll = (poll: number, { signal }: RunOptions) => sleep(backoffMs(poll, 50, 1000), signal);

/**
 * Waits until every primary has started and no replica is still being copied. It polls, because a proxy would
 * cut one long request. Returns false if the target will not say.
 */
export async function awaitRecovery(
  target: Cluster,
  index: string,
  total: number,
  run: RunOptions,
): Promise<boolean> {
  const { signal, onProgress } = run;
  let [unstuckAt, activeAt] = [Date.now(), Date.now()];
  let seesBytes = true;
  for (let poll = 0; ; await beforePoll(poll++, run)) {
    const copies = await patiently(run, () => shardCopies(target, index, signal));
    if (!copies) return false;
    if (copies.length === 0) throw deleted(index);
    if (copies.every(isSettled)) break;
    const done: number | undefined = seesBytes ? await recoveredBytes(target, index, signal) : undefined;
    seesBytes = done !== undefined;
    if (done) onProgress?.({ stage: 'restore', done: Math.min(total, done), total, unit: 'bytes' });

    if (copies.some(({ state }) => state === 'INITIALIZING')) activeAt = Date.now();
    if (Date.now() - activeAt >= LONGEST_OUTAGE_MS) throw notComingUp(index);
    // A primary that was restored and then lost its node may still come back.
    const stuck = copies.find(
      ({ recovery_source: source, unassigned_info: why }) =>
        source?.type === 'SNAPSHOT' && why?.allocation_status === 'deciders_no',
    );
    if (!stuck) unstuckAt = Date.now();
    else if (Date.now() - unstuckAt >= STUCK_MS) {
      const reason = stuck.unassigned_info?.details?.includes('failed')
        ? rootCauseIn(stuck.unassigned_info.details)
        : await refusalOf(target, index, stuck.shard);
      throw new ShardLost(`The target cannot restore shard ${stuck.shard} of ${index}: ${reason}.`);
    }
  }
  onProgress?.({ stage: 'restore', done: total, total, unit: 'bytes' });
  return true;
}

/** For a target that keeps its cluster state to itself: waits until every shard answers a search. */
export async function awaitSearchable(
  target: Cluster,
  { name, built }: ChosenIndex,
  total: number,
  run: RunOptions,
): Promise<void> {
  const patienceMs =
    LONGEST_OUTAGE_MS + Math.max(...built.shards.map(({ bytes }) => bytes)) / SLOWEST_BYTES_PER_MS;
  const query = {
    size: 0,
    ...('index.search.default_pipeline' in built.settings && { search_pipeline: '_none' }),
  };
  let [most, advancedAt] = [0, Date.now()];
  for (let poll = 0; most < built.shards.length; await beforePoll(poll++, run)) {
    const reply = await target
      .request<{ _shards: { successful: number } }>('GET', route`/${name}/_search`, {
        query,
        signal: run.signal,
      })
      .catch((error) => {
        if (hasStatus(error, 404)) throw deleted(name);
        // While no shard is up, the whole search fails.
        if (!isPassing(error) && !hasStatus(error, 500)) throw error;
      });
    const answering = reply?._shards.successful ?? 0;
    if (answering > most) [most, advancedAt] = [answering, Date.now()];
    if (Date.now() - advancedAt >= patienceMs) throw notComingUp(name);
    run.onProgress?.({
      stage: 'restore',
      done: Math.round((total * most) / built.shards.length),
      total,
      unit: 'bytes',
    });
  }
}

const deleted = (index: string) =>
  new ShardwrightError('TARGET_FAILED', `${index} was deleted while it was being restored.`);

const notComingUp = (index: string) =>
  new ShardwrightError(
    'TARGET_FAILED',
    `Some shards of ${index} are not coming up. GET /_cluster/allocation/explain tells why.`,
  );

/** A replica that no node can take does not hold up the restore. */
function isSettled({ state, primary, unassigned_info }: ShardCopy): boolean {
  if (state === 'STARTED' || state === 'RELOCATING') return true;
  return (
    !primary && state === 'UNASSIGNED' && !/throttled|fetching/.test(unassigned_info?.allocation_status ?? '')
  );
}

/** Empty if there is no such index, and undefined if the target will not say. */
export async function shardCopies(
  target: Cluster,
  index: string,
  signal: AbortSignal | undefined,
): Promise<ShardCopy[] | undefined> {
  const reply = await target
    .request<Partial<RoutingReply>>('GET', route`/_cluster/state/routing_table/${index}`, { signal })
    .catch(undefinedIfWithheld);
  const indexes = reply?.routing_table?.indices;
  return indexes && Object.values(indexes).flatMap(({ shards }) => Object.values(shards).flat());
}

/** It is only for show, so no failure of it matters. Undefined if it is not worth asking again. */
async function recoveredBytes(
  target: Cluster,
  index: string,
  signal: AbortSignal | undefined,
): Promise<number | undefined> {
  try {
    const reply = await target.request<RecoveryReply>('GET', route`/${index}/_recovery`, { signal });
    const primaries = Object.values(reply).flatMap(({ shards }) => shards.filter(({ primary }) => primary));
    return sum(primaries.map((shard) => shard.index.size.recovered_in_bytes));
  } catch (error) {
    return isPassing(error) ? 0 : undefined;
  }
}

function rootCauseIn(details: string): string {
  return (details.split('nested: ').at(-1) ?? details).replace(/[;\s]+$/, '').slice(0, 600);
}

async function refusalOf(target: Cluster, index: string, shard: number): Promise<string> {
  type Reply = { node_allocation_decisions?: { deciders?: { decider: string; explanation: string }[] }[] };
  const reply = await target
    .request<Reply>('POST', '/_cluster/allocation/explain', { body: { index, shard, primary: true } })
    .catch(() => undefined);
  // That one only repeats that the restore has failed.
  const causes = reply?.node_allocation_decisions?.[0]?.deciders?.filter(
    ({ decider }) => decider !== 'restore_in_progress',
  );
  return causes?.map(({ explanation }) => explanation).join('; ') || 'no node may hold it';
}
