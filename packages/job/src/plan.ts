import { canonicalJson, digestOf, ShardwrightError, sum } from '@shardwright/base';
import { readingSchema, sliceSchema, sourceIdentityOf, sourcePlanSchema } from '@shardwright/inputs';
import { readOptionsSchema, stepSchema } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { z } from 'zod';
import { PLAN } from './paths.js';
import {
  count,
  encodeRecord,
  indexSettings,
  jsonObject,
  PLAN_FORMAT_VERSION,
  readRecord,
} from './stored-record.js';
import { upgradePlan } from './upgrades.js';

const definition = { mapping: jsonObject, settings: indexSettings };

const planSchema = z.object({
  formatVersion: z.literal([1, 2, PLAN_FORMAT_VERSION]),
  jobId: z.string(),
  /** Tells this plan from that of an earlier job in the same folder. */
  planId: z.string(),
  createdAt: z.string(),
  opensearchVersion: z.string(),
  /** With `open`, the name may be a pattern, and the rest is laid over the templates. */
  index: z.object({ name: z.string(), ...definition }),
  /** Set if the job has one index, whose shards are known before the input is read. Otherwise `open` is. */
  layout: z.object({ shards: count, routingShards: count, partitionSize: count }).optional(),
  open: z
    .object({
      templates: z.array(
        z.object({
          name: z.string(),
          patterns: z.array(z.string()),
          priority: z.number(),
          kind: z.enum(['composable', 'legacy', 'data stream']),
          ...definition,
        }),
      ),
      maxIndexes: count,
      /** Set if a survey is to size the shards. */
      shardBytes: count.optional(),
    })
    .optional(),
  steps: z.array(stepSchema).optional(),
  transform: z.object({ code: z.string() }).optional(),
  transformTimeoutMs: count.optional(),
  pipelines: z
    .object({ requested: z.string().optional(), definitions: z.record(z.string(), jsonObject) })
    .optional(),
  plugins: z.array(z.string()).optional(),
  analysisFiles: z.array(z.object({ name: z.string(), text: z.string() })).optional(),
  /** As the spec had them. `readings` is what came of them. */
  readOptions: readOptionsSchema.optional(),
  readings: z.array(readingSchema),
  /** Set if the input is a cluster. Each of `files` is then a slice of it. */
  source: sourcePlanSchema.optional(),
  /** Set for a load, which writes to a live cluster and builds nothing. */
  load: z.record(z.string(), z.string().optional()).optional(),
  /** A split whose blocks come to more than this is spilled in parts. */
  spillBytes: count.optional(),
  idField: z.string().optional(),
  routingField: z.string().optional(),
  forceMerge: count.optional(),
  /** Of a submitted job: no worker builds with a faster one. */
  writer: z.enum(['columns', 'direct', 'stock']).optional(),
  inputCredentials: z.string().optional(),
  /** As first asked, for a job that is resumed from its folder alone. */
  maxRejected: count,
  files: z.array(
    z.object({
      location: z.string(),
      size: count,
      revision: z.string(),
      reading: count,
      slice: sliceSchema.optional(),
      fields: z.array(z.tuple([z.string(), z.string()])).optional(),
      /** Set for documents that were handed to the library: their copy in the job's folder. */
      key: z.string().optional(),
    }),
  ),
  splits: z.array(z.array(z.object({ file: count, start: count, end: count, line: count.optional() }))),
});

/** All that decides the result of a job. It is written once. */
export type Plan = z.infer<typeof planSchema>;
export type PlannedFile = Plan['files'][number];

export interface Job {
  /** Rooted at the job's folder. */
  store: Store;
  plan: Plan;
}

export function readPlan(store: Store): Promise<Plan | undefined> {
  return readRecord(store, PLAN, planSchema, { newest: PLAN_FORMAT_VERSION, upgrade: upgradePlan });
}

/** Writes the plan, or joins the one that is there if it is for the same work. */
export async function commitPlan(store: Store, wanted: Plan): Promise<Job> {
  if (await store.create(PLAN, encodeRecord(wanted))) return { store, plan: wanted };
  const plan = (await readPlan(store)) ?? wanted;
  assertSameWork(store, plan, wanted);
  return { store, plan };
}

/** Splits may differ: they change how the work is shared out, not its result. */
function identityOf(plan: Plan): Record<string, unknown> {
  const { 'index.number_of_shards': shards, ...settings } = plan.index.settings;
  return {
    input: plan.source
      ? undefined
      : plan.files.map(({ location, size, revision }) => [location, size, revision]),
    source: plan.source && sourceIdentityOf(plan.source),
    load: plan.load,
    index: plan.index.name,
    shards,
    mapping: plan.index.mapping,
    settings,
    templates: plan.open?.templates,
    shardBytes: plan.open?.shardBytes,
    maxIndexes: plan.open?.maxIndexes,
    ...Object.fromEntries(
      readOptionsSchema.keyof().options.map((option) => [option, plan.readOptions?.[option]]),
    ),
    steps: plan.steps,
    transform: plan.transform,
    transformTimeoutMs: plan.transformTimeoutMs,
    pipelines: plan.pipelines,
    plugins: plan.plugins,
    analysisFiles: plan.analysisFiles,
    idField: plan.idField,
    routingField: plan.routingField,
    forceMerge: plan.forceMerge,
    opensearchVersion: plan.opensearchVersion,
  };
}

export function assertSameWork(store: Store, existing: Plan, wanted: Plan): void {
  const before = identityOf(existing);
  const differences = Object.entries(identityOf(wanted))
    .filter(([field, value]) => canonicalJson(value) !== canonicalJson(before[field]))
    .map(([field, value]) => {
      if (field === 'input') return `input (${describeInputChange(existing.files, wanted.files)})`;
      return typeof (value ?? before[field]) === 'object'
        ? field
        : `${field} (was ${before[field] ?? 'unset'}, now ${value ?? 'unset'})`;
    });
  if (differences.length === 0) return;
  throw new ShardwrightError(
    'SPEC_MISMATCH',
    `Job ${existing.jobId} exists with a different spec: ${differences.join(', ')}. Use a new ${wanted.load ? '--load-id' : '--job-id'}, or delete ${store.location} to start over.`,
  );
}

function describeInputChange(before: PlannedFile[], now: PlannedFile[]): string {
  if (before.length !== now.length) return `${now.length} files, where it had ${before.length}`;
  const changed = now.find(({ location, size, revision }, place) => {
    const old = before[place];
    return old?.location !== location || old.size !== size || old.revision !== revision;
  });
  return `${changed?.location} is new or has changed`;
}

/** What the names of this job's indexes on a sidecar start with. */
export function scratchPrefixOf({ store }: Pick<Job, 'store'>): string {
  return `shardwright-${digestOf(store.location, 12)}-`;
}

export function inputBytesOf({ files }: Plan): number {
  return sum(files.map(({ size }) => size));
}
