import path from 'node:path';
import { invalidSpec, isJsonObject } from '@shardwright/base';
import { z } from 'zod';
import { clusterInputOf } from './cluster-options.js';
import { READ_FIELDS } from './config-file.js';
import { flagOf, jobSpecSchema, parseWith } from './job-spec.js';

export const WORKER_FIELDS = {
  sidecar: true,
  opensearchHome: true,
  heapMb: true,
  scratchDir: true,
} as const;

/** The spec of a job on the queue. Its sidecars are the workers' own business. */
export const submittedSpecSchema = jobSpecSchema.omit({ ...WORKER_FIELDS, dryRun: true });

export type SubmitSpec = z.input<typeof submittedSpecSchema>;
export type SubmittedSpec = z.output<typeof submittedSpecSchema>;

export function submittedSpecJsonSchema() {
  return { ...z.toJSONSchema(submittedSpecSchema, { io: 'input' }), title: 'Shardwright job spec' };
}

export function placesReadBy(spec: SubmittedSpec): string[] {
  const fields = READ_FIELDS.filter((field) => field !== 'input' || !clusterInputOf(spec.input));
  return fields.flatMap((field): unknown => spec[field]).filter((place) => typeof place === 'string');
}

export function hostsCalledBy({ input, target, sourceProxy, targetProxy }: SubmittedSpec): string[] {
  return [clusterInputOf(input)?.url, target, sourceProxy, targetProxy].filter((url) => url !== undefined);
}

export function parseSubmittedSpec(value: unknown): SubmittedSpec {
  const workerField = Object.keys(WORKER_FIELDS).find(
    (field) => isJsonObject(value) && value[field] !== undefined,
  );
  if (workerField)
    throw invalidSpec(
      `A submitted job cannot set ${workerField}. Give ${flagOf(workerField)} to the workers.`,
    );
  if (isJsonObject(value) && 'dryRun' in value)
    throw invalidSpec('A dry run is not queued. Use build --dry-run.');
  const spec = parseWith(submittedSpecSchema, value);
  if (spec.plugins?.some((plugin) => plugin.endsWith('.zip'))) {
    throw invalidSpec(
      'A submitted job names its plugins. Give the .zip files to the workers, with --plugins.',
    );
  }
  const places = [...placesReadBy(spec), spec.output];
  if (
    [...places, ...hostsCalledBy(spec)].some((place) => /^[\w+.-]+:\/\/[^/]*@|^https?:.*[?#]/i.test(place))
  ) {
    throw invalidSpec(
      'A submitted spec is kept in Redis, so no URL in it may hold credentials. Name them with inputCredentials or targetCredentials.',
    );
  }
  if (spec.sourceHeader ?? spec.targetHeader) {
    throw invalidSpec(
      'A submitted spec is kept in Redis, so it may hold no headers. Put them in the HEADERS of named credentials.',
    );
  }
  const relative = places.find((place) => !path.isAbsolute(place) && !place.includes('://'));
  if (relative) throw invalidSpec(`The path ${relative} must be absolute: the job runs in other processes.`);
  return spec;
}

export const retryOptionsSchema = z.strictObject({
  maxRejected: jobSpecSchema.shape.maxRejected.unwrap().optional().describe('a new limit on bad records'),
  outputCredentials: jobSpecSchema.shape.outputCredentials,
});

export type RetryOptions = z.input<typeof retryOptionsSchema>;
