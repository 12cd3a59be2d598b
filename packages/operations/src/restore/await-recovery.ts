import { backoffMs, type RunOptions, ShardwrightError, sleep, sum } from '@shardwright/base';
import { type Cluster, ClusterError, route } from '@shardwright/opensearch';

/** A refusal can pass, as when a node restarts. One that lasts this long is taken as final. */
const STUCK_MS = 10_000;
const MOST_FAILED_POLLS = 10;

interface ShardCopy {
  shard: number;
  primary: boolean;
  state: string;
  unassigned_info?: { allocation_status?: string; details?: string };
}

interface RoutingReply {
  routing_table: { indices: Record<string, { shards: Record<string, ShardCopy[]> }> };
}

type RecoveryReply = Record<
  string,
  { shards: { primary: boolean; index: { size: { recovered_in_bytes: number } } }[] }
>;

/**
 * Waits until every primary has started and no replica is still being copied. It polls, because a proxy would
 * cut one long request. Throws RESTORE_FAILED if a primary cannot be placed or read.
 */
export async function awaitRecovery(target: Cluster, index: string, totalBytes: number, options: RunOptions) {
  const { signal, onProgress } = options;
  let unstuckAt = Date.now();
  let failedPolls = 0;
  for (let poll = 0; ; await sleep(backoffMs(poll++, 50, 1000), signal)) {
    let copies: ShardCopy[];
    try {
      copies = await shardCopies(target, index, signal);
      const done = Math.min(totalBytes, await recoveredBytes(target, index, signal));
      onProgress?.({ stage: 'restore', done, total: totalBytes, unit: 'bytes' });
      failedPolls = 0;
    } catch (error) {
      if (error instanceof ClusterError && error.retryable && ++failedPolls < MOST_FAILED_POLLS) continue;
      throw error;
    }
    if (copies.every(isSettled)) {
      onProgress?.({ stage: 'restore', done: totalBytes, total: totalBytes, unit: 'bytes' });
      return;
    }
    const stuck = copies.find(
      (copy) => copy.primary && copy.unassigned_info?.allocation_status === 'deciders_no',
    );
    if (!stuck) unstuckAt = Date.now();
    else if (Date.now() - unstuckAt >= STUCK_MS) {
      const reason = stuck.unassigned_info?.details?.includes('failed')
        ? rootCauseIn(stuck.unassigned_info.details)
        : await refusalOf(target, index, stuck.shard);
      throw new ShardwrightError(
        'RESTORE_FAILED',
        `The target cannot restore shard ${stuck.shard} of ${index}: ${reason}.`,
      );
    }
  }
}

/** A replica that no node can take does not hold up the restore. */
function isSettled({ state, primary, unassigned_info }: ShardCopy): boolean {
  if (state === 'STARTED' || state === 'RELOCATING') return true;
  return (
    !primary && state === 'UNASSIGNED' && !/throttled|fetching/.test(unassigned_info?.allocation_status ?? '')
  );
}

async function shardCopies(
  target: Cluster,
  index: string,
  signal: AbortSignal | undefined,
): Promise<ShardCopy[]> {
  const reply = await target.request<RoutingReply>('GET', route`/_cluster/state/routing_table/${index}`, {
    signal,
  });
  const copies = Object.values(reply.routing_table.indices).flatMap(({ shards }) =>
    Object.values(shards).flat(),
  );
  if (copies.length === 0)
    throw new ShardwrightError('TARGET_FAILED', `${index} was deleted while it was being restored.`);
  return copies;
}

async function recoveredBytes(
  target: Cluster,
  index: string,
  signal: AbortSignal | undefined,
): Promise<number> {
  const reply = await target.request<RecoveryReply>('GET', route`/${index}/_recovery`, { signal });
  const primaries = Object.values(reply).flatMap(({ shards }) => shards.filter(({ primary }) => primary));
  return sum(primaries.map((shard) => shard.index.size.recovered_in_bytes));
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
