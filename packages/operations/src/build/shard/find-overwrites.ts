import { crc32 } from 'node:zlib';
import { actionOf, unpack } from '@shardwright/documents';
import { inputKindOf, type Origin, originOf, type Position } from '@shardwright/inputs';
import { hashKey } from '@shardwright/opensearch';
import { isAnotherDocument, noteOverwrite, type Overwrites } from '../../shared/overwrites.js';
import type { PartitionOutput } from '../../shared/shuffle/partition-task.js';
import type { BuildAttempt, BuildPlan } from '../plan.js';
import type { PartRecords } from './part-records.js';

const FILTER_BYTES_PER_RECORD = 2;
const MOST_FILTER_BYTES = 128 * 1024 * 1024;
const BITS_PER_ID = 6;
const MOST_CANDIDATES = 500_000;

/** Whether different documents of the job's source can have come to one id. */
export function mayOverwrite(plan: BuildPlan, splits: PartitionOutput[]): boolean {
  if (!plan.files.every((file) => inputKindOf(plan).originOf?.(plan, file))) return false;
  const names = new Set(splits.flatMap(({ sourceIndexes }) => sourceIndexes));
  const isMerged = names.size > 1 && !plan.index.name.includes('{_index}');
  const mayGetNewIds = Boolean(
    (plan.source ?? plan.snapshot) && (plan.idField ?? plan.steps ?? plan.transform ?? plan.pipelines),
  );
  return isMerged || mayGetNewIds || splits.some(({ routed }) => routed > 0);
}

/** Reads a part's ids twice: to pick out those that may repeat, in little memory, and then to follow just those. */
export async function findOverwrites(
  attempt: BuildAttempt,
  part: PartRecords,
  records: number,
): Promise<Overwrites | undefined> {
  const eachId = async (use: (id: string, position: Position) => void) => {
    for await (const block of part.blocks()) {
      attempt.signal.throwIfAborted();
      for (const record of unpack(block).records()) use(actionOf(record)._id, record.position);
    }
  };
  const filter = new Uint8Array(Math.min(MOST_FILTER_BYTES, records * FILTER_BYTES_PER_RECORD));
  const candidates = new Map<string, Origin[]>();
  const found: Overwrites = { count: 0, ids: [] };
  await eachId((id) => {
    if (addTo(filter, id)) return;
    if (candidates.size < MOST_CANDIDATES) candidates.set(id, []);
    else found.isAtLeast = true;
  });
  await eachId((id, position) => {
    const earlier = candidates.get(id);
    const origin = earlier && originOf(attempt.job.plan, position);
    if (!earlier || !origin) return;
    if (isAnotherDocument(origin, earlier)) noteOverwrite(found, id);
    if (!earlier.some((one) => one.shard === origin.shard && one.batch === origin.batch))
      earlier.push(origin);
  });
  return found.count > 0 ? found : undefined;
}

/** A Bloom filter. Returns true only if the id is new. */
function addTo(filter: Uint8Array, id: string): boolean {
  const [first, step] = [crc32(id), hashKey(id) >>> 8];
  let isNew = false;
  for (let turn = 0; turn < BITS_PER_ID; turn++) {
    const bit = (first + turn * step) % (filter.length * 8);
    const byte = filter[bit >>> 3] as number;
    isNew ||= (byte & (1 << (bit & 7))) === 0;
    filter[bit >>> 3] = byte | (1 << (bit & 7));
  }
  return isNew;
}
