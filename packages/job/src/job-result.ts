import { invalidSpec, ShardwrightError } from '@shardwright/base';
import type { Store } from '@shardwright/storage';
import { z } from 'zod';
import { slowWaySchema } from './build/slow-ways.js';
import { SUCCESS } from './paths.js';
import { readPlan } from './plan.js';
import { count, indexSettings, jsonObject, RESULT_FORMAT_VERSION, readRecord } from './stored-record.js';

const builtIndexSchema = z.object({
  name: z.string(),
  /** Where the snapshot repository was written. */
  repository: z.string(),
  snapshot: z.string(),
  snapshotUuid: z.string(),
  shards: z.array(z.object({ shard: count, documents: count, bytes: count })),
  mapping: jsonObject,
  settings: indexSettings,
  /** What the column writer left to a slower way, if anything. */
  slowWays: z.array(slowWaySchema).optional(),
  restore: z.array(z.object({ method: z.enum(['PUT', 'POST']), path: z.string(), body: jsonObject })),
});

export const jobResultSchema = z.object({
  formatVersion: z.literal(RESULT_FORMAT_VERSION),
  jobId: z.string(),
  /** The job's folder, where it was built. */
  location: z.string(),
  opensearchVersion: z.string(),
  /** The modules and plugins of the sidecar. */
  components: z.array(z.string()),
  /** What built the shards. Workers may differ. */
  writer: z.enum(['columns', 'direct', 'stock', 'mixed']).optional(),
  records: z.object({ read: count, indexed: count, superseded: count, dropped: count, rejected: count }),
  /** How many of the records that were read are further documents that a transform made. */
  added: count.optional(),
  rejectedFiles: z.object({ records: z.string(), reasons: z.string() }).optional(),
  indexes: z.array(builtIndexSchema).min(1),
  warnings: z.array(z.string()),
});

/** The content of `_SUCCESS`. */
export type JobResult = z.infer<typeof jobResultSchema>;
export type BuiltIndex = z.infer<typeof builtIndexSchema>;
export type RecordCounts = JobResult['records'];

/** Undefined while the job is unfinished. */
export function readJobResult(store: Store): Promise<JobResult | undefined> {
  return readRecord(store, SUCCESS, jobResultSchema, { newest: RESULT_FORMAT_VERSION });
}

export async function requireJobResult(store: Store): Promise<JobResult> {
  const result = await readJobResult(store);
  if (result) return result;
  const plan = await readPlan(store);
  if (plan && !plan.load) {
    const message = `Job ${plan.jobId} is not finished: it has no ${SUCCESS}. Run it again with the same job id.`;
    throw new ShardwrightError('NOT_FOUND', message);
  }
  throw invalidSpec(`${store.location} holds no job. Name a job's folder: <output>/<jobId>.`);
}
