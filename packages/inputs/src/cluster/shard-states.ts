import { ShardwrightError } from '@shardwright/base';
import { type Cluster, hasStatus, route } from '@shardwright/opensearch';
import { badReply } from './search.js';
import type { SourceIndex } from './source-plan.js';

export const HISTORY_SETTING = 'index.history.uuid';

export interface ShardState {
  shard: number;
  /** Up to this global checkpoint, every copy of the shard has every write. */
  seqNo: number;
  /** That of the latest write. */
  maxSeqNo: number;
  /** It changes when the shard is restored, or an old or empty copy is made its primary. */
  history: string | undefined;
}

export async function readShardStates(
  cluster: Cluster,
  index: string,
  shards: number[],
  signal: AbortSignal | undefined,
): Promise<ShardState[]> {
  type Copy = {
    routing: { primary: boolean };
    seq_no?: { global_checkpoint: number; max_seq_no: number };
    commit?: { user_data?: { history_uuid?: string } };
  };
  const reply = await cluster.request<{ indices: Record<string, { shards: Record<string, Copy[]> }> }>(
    'GET',
    route`/${index}/_stats/docs`,
    { query: { level: 'shards' }, signal },
  );
  return shards.map((shard) => {
    const { seq_no: numbers, commit } =
      reply.indices[index]?.shards[shard]?.find(({ routing }) => routing.primary) ?? {};
    if (!numbers)
      throw badReply(
        cluster,
        `has no working primary for shard ${shard} of ${index}. Run this again once it has`,
      );
    const seqNo = Math.max(-1, numbers.global_checkpoint);
    return {
      shard,
      seqNo,
      maxSeqNo: Math.max(seqNo, numbers.max_seq_no),
      history: commit?.user_data?.history_uuid,
    };
  });
}

/** Whether sequence numbers that were noted earlier may now stand for other writes. */
export function isRewritten(earlier: SourceIndex, historyUuid: string, states: ShardState[] = []): boolean {
  const before = new Map(earlier.checkpoints.map((checkpoint) => [checkpoint.shard, checkpoint]));
  return (
    (earlier.historyUuid ?? historyUuid) !== historyUuid ||
    states.some(({ shard, maxSeqNo, history }) => {
      const noted = before.get(shard);
      return (
        noted && (maxSeqNo < noted.seqNo || (history !== undefined && (noted.history ?? history) !== history))
      );
    })
  );
}

/** Sequence numbers mean nothing in another index of the same name, or in another history of the same index. */
export async function assertSameIndex(
  cluster: Cluster,
  index: SourceIndex,
  shards: number[],
  signal: AbortSignal,
): Promise<void> {
  const { name, uuid } = index;
  type Reply = Record<string, { settings: { index: { uuid: string; history?: { uuid: string } } } }>;
  const reply = await cluster
    .request<Reply>('GET', route`/${name}/_settings/index.uuid,${HISTORY_SETTING}`, { signal })
    .catch((error) => {
      if (!hasStatus(error, 404) || !error.reason.includes('no such index')) throw error;
    });
  const now = reply?.[name]?.settings.index;
  const changed = (how: string) =>
    new ShardwrightError(
      'INPUT_CHANGED',
      `${cluster.url}/${name} ${how} after the job began. Start a new job.`,
    );
  if (now?.uuid !== uuid) throw changed('was deleted or made anew');
  const states = shards.length > 0 ? await readShardStates(cluster, name, shards, signal) : [];
  if (isRewritten(index, now.history?.uuid ?? '', states)) throw changed('was restored or lost writes');
}
