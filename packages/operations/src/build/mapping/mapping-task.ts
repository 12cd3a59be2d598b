import { canonicalJson } from '@shardwright/base';
import { type Reject, type SpilledRecord, shardOfRecord } from '@shardwright/documents';
import { taskOf } from '@shardwright/engine';
import { RejectLog } from '../../shared/rejects/reject-log.js';
import { partitionShuffle, partitionTasks } from '../../shared/shuffle/partition-task.js';
import { rangesOf } from '../../shared/shuffle/read-bands.js';
import { BUILDS, MAPPINGS, type OutputOf, TEMPLATES } from '../manifests.js';
import {
  type IndexRef,
  indexAt,
  indexNumbered,
  jobIndexes,
  ofIndex,
  refOf,
  spilledTotals,
} from '../outline.js';
import type { BuildKind } from '../plan.js';
import { withScratchIndex } from '../scratch.js';
import { BulkSender } from '../shard/bulk-sender.js';
import { createShardIndex } from '../shard/shard-index.js';
import { snapshotTemplate } from '../template/snapshot-template.js';
import { Replay } from './replay.js';

interface MappingArgs {
  index: IndexRef;
  /** Only in a job that format 1 began. Those shards have counted their own rejects. */
  builtShards: number[];
}

/**
 * Finds the mapping that a live load would end with, before any shard is built: the documents that may add a field
 * are indexed in input order, into one shard, and OpenSearch maps them. Those that it refuses are rejected here,
 * since with the final mapping a shard might accept them.
 */
export const mappingTask: BuildKind<MappingArgs, OutputOf<typeof MAPPINGS>> = {
  ...MAPPINGS,
  isOccasional: true,
  tasks(state) {
    const totals = state.derive(spilledTotals);
    return (
      totals &&
      state.derive(jobIndexes)?.flatMap(({ name, number }) => (totals.get(name)?.hasNewFields ? number : []))
    );
  },
  waitsFor: () => [partitionTasks, partitionShuffle.catalog, TEMPLATES],
  needs: () => ({ sidecar: true }),
  describe: (state, number) => `The mapping${ofIndex(state, indexNumbered(state, number))}`,
  argsOf: (state, number) => ({
    index: refOf(indexNumbered(state, number)),
    builtShards:
      state.job.plan.formatVersion === 1 ? state.all(BUILDS).map(({ task }) => taskOf(task).number) : [],
  }),

  async run(attempt, args, tools) {
    const sidecar = tools.sidecar();
    const index = indexAt(attempt.job.plan, args.index);
    const template = await attempt.committed.get(TEMPLATES, index.number, attempt.signal);
    const rejectLog = new RejectLog(attempt);
    const onRefused = async (reject: Reject, record: SpilledRecord) => {
      if (!args.builtShards.includes(shardOfRecord(index.layout, record))) await rejectLog.add(reject);
    };
    const mapping = await withScratchIndex(
      { ...attempt, id: `${attempt.id}-replay` },
      sidecar,
      async (scratch) => {
        const alias = await createShardIndex(attempt, sidecar, scratch, index);
        const senderTo = (rejects: Pick<RejectLog, 'add'>) => new BulkSender(sidecar.cluster, alias, rejects);
        const replay = new Replay(attempt, index.name, scratch, template.mapping, onRefused, senderTo);
        for await (const place of rangesOf(attempt, partitionShuffle, { index: index.name, bands: [0, 0] }))
          await replay.read(place);
        return replay.mapping;
      },
    );
    const rejects = await rejectLog.save();
    if (canonicalJson(mapping) === canonicalJson(template.mapping)) return { mapping, blobs: [], rejects };
    return { rejects, ...(await snapshotTemplate(attempt, sidecar, { ...index, mapping })) };
  },
};
