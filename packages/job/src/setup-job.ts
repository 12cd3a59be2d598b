import path from 'node:path';
import { cutSplits, type Documents } from '@shardwright/sources';
import { type IndexDefinition, shardLayoutOf, type ValidJobSpec } from '@shardwright/spec';
import type { Store } from '@shardwright/store';
import { planDocuments, planFiles } from './inputs.js';
import { newAttemptId } from './paths.js';
import { assertSameWork, type Plan } from './plan.js';
import { FORMAT_VERSION } from './stored-record.js';

export interface JobRequest {
  jobId: string;
  spec: ValidJobSpec;
  definition: IndexDefinition;
  opensearchVersion: string;
  /** Takes the place of the spec's input. */
  documents?: Documents | undefined;
  /** Throws for a file that the job may not read. */
  allowRead?: (location: string) => Promise<void>;
}

/** The plan for a request. If the job has begun, that is its stored plan, which must be for the same work. */
export async function planJob(
  store: Store,
  { jobId, spec, definition, opensearchVersion, documents, allowRead }: JobRequest,
  existing: Plan | undefined,
  signal?: AbortSignal,
): Promise<Plan> {
  const files = documents
    ? [await planDocuments(documents, { keepIn: existing ? undefined : store, signal })]
    : await planFiles(spec, path.dirname(store.location), allowRead, signal);
  const plan: Plan = {
    formatVersion: FORMAT_VERSION,
    jobId,
    planId: newAttemptId(),
    createdAt: new Date().toISOString(),
    opensearchVersion,
    index: { name: spec.index, mapping: definition.mapping, settings: definition.settings },
    layout: shardLayoutOf(definition.settings),
    idField: spec.idField,
    routingField: spec.routingField,
    forceMerge: spec.forceMerge,
    inputCredentials: spec.inputCredentials,
    maxRejected: spec.maxRejected,
    files,
    splits: cutSplits(
      files.map(({ size }) => size),
      spec.splitBytes,
    ),
  };
  if (existing) assertSameWork(store, existing, plan);
  return existing ?? plan;
}
