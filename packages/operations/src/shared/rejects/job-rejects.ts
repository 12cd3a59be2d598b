import { ShardwrightError, stringifyJson } from '@shardwright/base';
import { type GraphState, rejectedBy } from '@shardwright/engine';
import { count } from '@shardwright/spec';
import { locationOf } from '@shardwright/storage';
import { z } from 'zod';
import type { BasePlan, DocumentPlan } from '../plans.js';
import { linesIn } from './lines.js';
import {
  REJECTS_FORMAT,
  type ReadReject,
  type RejectingManifest,
  rejectsOf,
  tooManyRejects,
} from './reject-log.js';

const REJECTED_RECORDS = '_rejected/records.jsonl';
/** Named with a "_" so that feeding the folder back as input passes over it. */
const REJECTED_REASONS = '_rejected/_reasons.jsonl';

export const recordCountsSchema = z.object({
  read: count,
  indexed: count,
  superseded: count,
  dropped: count,
  rejected: count,
});
export const rejectedFilesSchema = z.object({ records: z.string(), reasons: z.string() });

export type RecordCounts = z.infer<typeof recordCountsSchema>;

export function assertAddsUp(records: RecordCounts): void {
  if (records.read === records.indexed + records.superseded + records.dropped + records.rejected) return;
  throw new ShardwrightError(
    'CORRUPT',
    `The job's manifests do not add up (${JSON.stringify(records)}). Start again under a new job id.`,
  );
}

/** The committed tasks that rejected records, in the order of the graph. */
export function* withRejects(state: GraphState<BasePlan>): Iterable<RejectingManifest> {
  for (const manifest of state.manifests()) if (rejectedBy(manifest) > 0) yield manifest as RejectingManifest;
}

/** Tasks that run side by side can each stay within the limit and pass it together. */
export async function assertWithinRejectLimit(state: GraphState<BasePlan>): Promise<void> {
  const { maxRejected } = state.job.plan;
  const [manifest] = state.rejected > maxRejected ? withRejects(state) : [];
  if (manifest?.rejects.first)
    throw await tooManyRejects(state.derive(linesIn), manifest.rejects.first, maxRejected);
}

/** For a job's result. */
export function rejectedFilesOf({ job: { store }, rejected }: GraphState<BasePlan>) {
  return (
    rejected > 0 && {
      rejectedFiles: {
        records: locationOf(store, REJECTED_RECORDS),
        reasons: locationOf(store, REJECTED_REASONS),
      },
    }
  );
}

/** Writes the rejected records, to be fixed and fed again, and beside them the reason for each. */
export async function publishRejects(state: GraphState<DocumentPlan>): Promise<void> {
  if (state.rejected === 0) return;
  const { store, plan } = state.job;
  const isShaped = Boolean(plan.steps?.length || plan.transform || plan.pipelines);
  type Render = (reject: ReadReject, manifest: RejectingManifest) => Promise<Buffer | undefined>;
  async function* render(lineOf: Render): AsyncIterable<Buffer> {
    for (const manifest of withRejects(state)) {
      for await (const some of rejectsOf(store, manifest)) {
        const lines: Buffer[] = [];
        for (const reject of some) {
          const line = await lineOf(reject, manifest);
          if (line) lines.push(line, Buffer.from('\n'));
        }
        yield Buffer.concat(lines);
      }
    }
  }
  const reasonOf: Render = async ({ position, reason, id, text }, manifest) => {
    const { file, line, shard } = await state.derive(linesIn)(position);
    // A task that has counted lines has read the input itself. Any other saw only what came of it.
    const transformed = (isShaped && !('lines' in manifest)) || undefined;
    return Buffer.from(
      stringifyJson({
        formatVersion: REJECTS_FORMAT,
        file,
        line,
        id: shard && id,
        reason,
        transformed,
        record: text?.toString(),
      }),
    );
  };
  await store.write(
    REJECTED_RECORDS,
    render(async ({ text }) => text),
  );
  await store.write(REJECTED_REASONS, render(reasonOf));
}
