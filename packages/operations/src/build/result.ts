import { invalidSpec, ShardwrightError } from '@shardwright/base';
import { readRecord, SUCCESS } from '@shardwright/engine';
import { count, indexSettings, jsonObject } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { z } from 'zod';
import { recordCountsSchema, rejectedFilesSchema } from '../shared/rejects/job-rejects.js';
import { readStoredPlan } from '../shared/stored-plan.js';
import { slowWaySchema } from './shard/slow-ways.js';

export const RESULT_FORMAT = 1;

const builtIndexSchema = z.object({
  name: z.string(),
  /** Set if `name` is that of a data stream. */
  dataStream: z.object({ backingIndex: z.string(), timestampField: z.string() }).optional(),
  /** Where the snapshot repository was written. */
  repository: z.string(),
  snapshot: z.string(),
  snapshotUuid: z.string(),
  shards: z.array(z.object({ shard: count, documents: count, bytes: count, parts: count.optional() })),
  mapping: jsonObject,
  settings: indexSettings,
  /** What the column writer left to a slower way, if anything. */
  slowWays: z.array(slowWaySchema).optional(),
  restore: z.array(z.object({ method: z.enum(['PUT', 'POST']), path: z.string(), body: jsonObject })),
});

export const jobResultSchema = z.object({
  formatVersion: z.literal(RESULT_FORMAT),
  jobId: z.string(),
  /** The job's folder, where it was built. */
  location: z.string(),
  opensearchVersion: z.string(),
  /** The modules and plugins of the sidecar. */
  components: z.array(z.string()),
  /** What built the shards. Workers may differ. */
  writer: z.enum(['columns', 'direct', 'stock', 'mixed']).optional(),
  /** The one that was read, if the input is a snapshot repository. */
  sourceSnapshot: z.string().optional(),
  records: recordCountsSchema,
  /** How many of the records that were read are further documents that a transform made. */
  added: count.optional(),
  rejectedFiles: rejectedFilesSchema.optional(),
  indexes: z.array(builtIndexSchema).min(1),
  warnings: z.array(z.string()),
});

/** The content of `_SUCCESS`. */
export type JobResult = z.infer<typeof jobResultSchema>;
export type BuiltIndex = z.infer<typeof builtIndexSchema>;

/** Undefined while the job is unfinished. */
export function readJobResult(store: Store): Promise<JobResult | undefined> {
  return readRecord(store, SUCCESS, jobResultSchema, { newest: RESULT_FORMAT });
}

export async function requireJobResult(store: Store): Promise<JobResult> {
  const plan = await readStoredPlan(store).catch(() => undefined);
  const result = (plan?.operation ?? 'build') === 'build' && (await readJobResult(store));
  if (result) return result;
  if (plan?.operation === 'build') {
    const message = `Job ${plan.jobId} is not finished: it has no ${SUCCESS}. Run it again with the same job id.`;
    throw new ShardwrightError('NOT_FOUND', message);
  }
  throw invalidSpec(`${store.location} holds no job. Name a job's folder: <output>/<jobId>.`);
}
