import { canonicalJson, mapConcurrently, range, ShardwrightError } from '@shardwright/base';
import { countShard, type Sidecar, type ThreadBudget } from '@shardwright/opensearch';
import { RejectLog } from '../../shared/rejects/reject-log.js';
import { type PartitionOutput, partitionTasks } from '../../shared/shuffle/partition-task.js';
import type { SpillRange } from '../../shared/shuffle/spills.js';
import type { Tools } from '../../shared/tools.js';
import { type BuildOutput, TEMPLATES } from '../manifests.js';
import { indexAt, type JobIndex } from '../outline.js';
import type { BuildAttempt } from '../plan.js';
import { withScratchIndex } from '../scratch.js';
import { AgreedFields } from './agreed-fields.js';
import { BulkSender } from './bulk-sender.js';
import { ColumnMismatch } from './column-writer.js';
import { findOverwrites, mayOverwrite } from './find-overwrites.js';
import { loadShard, settleSegments } from './load-shard.js';
import { type PartArgs, PartRecords } from './part-records.js';
import { savePart } from './save-part.js';
import { createShardIndex, writerFor } from './shard-index.js';

const NOTHING_BUILT: BuildOutput = {
  indexed: 0,
  superseded: 0,
  rejects: { count: 0, parts: 0 },
  blobs: [],
  samples: [],
};

/** The work of a build task. Where no record comes to a shard, the template's own empty one stays in its place. */
export async function buildPart(attempt: BuildAttempt, part: PartArgs, tools: Tools): Promise<BuildOutput> {
  const { plan } = attempt.job;
  const definition = indexAt(plan, part.index);
  if (!(await new PartRecords(attempt, definition, part).mayHaveAny())) return NOTHING_BUILT;
  const sidecar = tools.sidecar();
  const setting = { part, definition, sidecar, budget: tools.threads };
  try {
    return await buildWith(attempt, setting, writerFor(plan, sidecar, definition));
  } catch (error) {
    if (!(error instanceof ColumnMismatch)) throw error;
    const mismatch = error.describe();
    attempt.logger.warn(
      { mismatch },
      'the column writer failed its check; building the shard with the direct writer',
    );
    const again = { ...attempt, id: `${attempt.id}-direct` };
    return {
      ...(await buildWith(again, setting, { writer: 'direct', slowWays: [error.asSlowWay()] })),
      mismatch,
    };
  }
}

function buildWith(
  attempt: BuildAttempt,
  {
    part,
    definition,
    sidecar,
    budget,
  }: { part: PartArgs; definition: JobIndex; sidecar: Sidecar; budget: ThreadBudget },
  { writer, slowWays: known }: ReturnType<typeof writerFor>,
): Promise<BuildOutput> {
  const { job, committed, signal } = attempt;
  const records = new PartRecords(attempt, definition, part);
  const rejectLog = new RejectLog(attempt);
  const readTemplate = () => committed.get(TEMPLATES, definition.number, signal);

  return withScratchIndex(attempt, sidecar, async (index) => {
    const agreed = new AgreedFields(attempt, definition);
    const promised = { records: 0 };
    async function* blocks() {
      const onRange = async ({ newFields }: SpillRange) => newFields && agreed.applyTo(index);
      for await (const block of records.blocks(promised, onRange)) yield agreed.withoutRefused(block);
    }
    // The index is made within the share, so that shards which start together know of each other from their first block.
    const { sender, loaded } = await budget.share(async (threads) => {
      const options = { writer, firstSeqNo: part.seqNos?.[0] };
      const alias = await createShardIndex(attempt, sidecar, index, definition, options).catch(
        async (error) => {
          // If the mapping is at fault, the template task says so better.
          await readTemplate();
          throw error;
        },
      );
      const sender = new BulkSender(sidecar.cluster, alias, rejectLog, attempt.onProgress);
      return {
        sender,
        loaded: await loadShard(blocks(), { sidecar, index, writer, sender, threads, signal }),
      };
    });
    const { forceMerge } = job.plan;
    await settleSegments(
      index,
      loaded,
      { forceMerge, parts: part.parts, settings: definition.settings },
      signal,
    );

    const expected = promised.records - agreed.skipped;
    const indexed = await countShard(sidecar.cluster, index.name, 0, { signal });
    if (sender.settled !== expected || sender.created !== indexed) {
      const counts = `${sender.settled} of ${expected} records were sent, ${sender.created} ids were taken, and ${indexed} are there`;
      throw new ShardwrightError('SIDECAR_FAILED', `Shard ${part.shard} does not add up: ${counts}.`, {
        retryable: true,
      });
    }
    if (expected === 0 && part.parts > 1) return NOTHING_BUILT;

    const template = await readTemplate();
    const final = await index.mapping();
    const mapping =
      canonicalJson(final) === canonicalJson(agreed.mapping ?? template.mapping) ? undefined : final;
    const saved = await savePart(attempt, index, part);
    const rejects = await rejectLog.save();
    const superseded = expected - rejects.count - indexed;
    const mayHaveLost =
      superseded > 0 && (part.mayOverwrite ?? mayOverwrite(job.plan, await readPartitions(attempt)));
    const overwrites = mayHaveLost ? await findOverwrites(attempt, records, expected) : undefined;
    const slowWays = [...known, ...loaded.slowWays];
    return {
      ...(loaded.writer === 'columns' ? { writer: 'direct', fromColumns: true } : { writer: loaded.writer }),
      ...(slowWays.length > 0 && { slowWays }),
      indexed,
      superseded,
      overwrites,
      rejects,
      mapping,
      ...saved,
    };
  });
}

/** Only after an early start, which a job with many splits never has. */
function readPartitions({ job, committed, signal }: BuildAttempt): Promise<PartitionOutput[]> {
  return mapConcurrently(range(job.plan.splits.length), { limit: 8, signal }, (split) =>
    committed.get(partitionTasks, split, signal),
  );
}
