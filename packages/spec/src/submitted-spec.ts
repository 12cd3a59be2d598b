import path from 'node:path';
import { invalidSpec, isJsonObject, itemAt, type JsonObject } from '@shardwright/base';
import { z } from 'zod';
import { clusterInputOf } from './cluster-options.js';
import { READ_FIELDS } from './config-file.js';
import { oneOf } from './field-types.js';
import { flagOf, jobSpecSchema, parseWith } from './job-spec.js';
import { compareSpecSchema, exportSpecSchema, loadSpecSchema } from './migration-specs.js';
import { newJobId } from './names.js';

export const WORKER_FIELDS = {
  sidecar: true,
  opensearchHome: true,
  heapMb: true,
  scratchDir: true,
} as const;

const NOT_QUEUED = { ...WORKER_FIELDS, dryRun: true } as const;
const { jobId, output } = jobSpecSchema.shape;

/** The specs of jobs on the queue. Their sidecars are the workers' own business. */
export const SUBMITTED_SCHEMAS = {
  build: jobSpecSchema.omit(NOT_QUEUED).extend({ operation: z.literal('build').optional() }),
  export: exportSpecSchema.extend({ operation: z.literal('export'), jobId }),
  load: loadSpecSchema.omit(NOT_QUEUED).extend({ operation: z.literal('load'), output }),
  compare: compareSpecSchema.omit(NOT_QUEUED).extend({ operation: z.literal('compare'), output }),
};

export type OperationName = keyof typeof SUBMITTED_SCHEMAS;
export const OPERATION_NAMES = Object.keys(SUBMITTED_SCHEMAS) as OperationName[];
const operationSchema = z.object({
  operation: oneOf(OPERATION_NAMES as [OperationName, ...OperationName[]]).default('build'),
});

/** The spec of a build, or of the operation that is named. */
export type SubmitSpec<Name extends OperationName = 'build'> = z.input<(typeof SUBMITTED_SCHEMAS)[Name]>;
export type SubmittedSpec = z.output<(typeof SUBMITTED_SCHEMAS)[OperationName]>;

/** One schema with the fields of all operations. Its conditions say which of them each operation takes. */
export function submittedSpecJsonSchema() {
  const each = OPERATION_NAMES.map((name) => ({
    name,
    ...z.toJSONSchema(SUBMITTED_SCHEMAS[name], { io: 'input' }),
  }));
  const { name: _, ...build } = itemAt(each, 0);
  return {
    ...build,
    title: 'Shardwright job spec',
    properties: {
      ...Object.fromEntries(each.toReversed().flatMap(({ properties = {} }) => Object.entries(properties))),
      operation: {
        type: 'string',
        enum: OPERATION_NAMES,
        default: 'build',
        description: 'what the job does',
      },
    },
    required: build.required?.filter((field) => each.every(({ required }) => required?.includes(field))),
    allOf: each.map(({ name, properties = {}, required }) => ({
      if: {
        properties: { operation: { const: name } },
        ...(name !== 'build' && { required: ['operation'] }),
      },
      // biome-ignore lint/suspicious/noThenProperty: it is a keyword of JSON Schema
      then: { required, propertyNames: { enum: Object.keys(properties) } },
    })),
  };
}

export function operationOf({
  operation = 'build',
}: {
  operation?: OperationName | undefined;
}): OperationName {
  return operation;
}

function textsIn(spec: JsonObject, fields: readonly string[]): string[] {
  return fields.flatMap((field) => spec[field]).filter((value) => typeof value === 'string');
}

export function placesReadBy(spec: SubmittedSpec): string[] {
  return textsIn(spec, [
    ...READ_FIELDS.filter((field) => field !== 'input' || !clusterInputOf(spec.input)),
    'since',
  ]);
}

export function placesWrittenBy(spec: SubmittedSpec): string[] {
  return textsIn(spec, ['output', 'report', 'deletes']);
}

export function hostsCalledBy(spec: SubmittedSpec): string[] {
  return textsIn({ ...spec, source: clusterInputOf(spec.input)?.url }, [
    'source',
    'target',
    'sourceProxy',
    'targetProxy',
  ]);
}

/** The id that the spec gives its job, or else a new one. */
export function jobIdFor(spec: SubmittedSpec): string {
  const operation = operationOf(spec);
  return (
    textsIn(spec, ['loadId', 'jobId'])[0] ??
    (operation === 'build' ? newJobId() : `${operation}-${newJobId()}`)
  );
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
  const spec = parseWith(SUBMITTED_SCHEMAS[parseWith(operationSchema, value).operation], value);
  if (textsIn(spec, ['plugins']).some((plugin) => plugin.endsWith('.zip'))) {
    throw invalidSpec(
      'A submitted job names its plugins. Give the .zip files to the workers, with --plugins.',
    );
  }
  const places = [...placesReadBy(spec), ...placesWrittenBy(spec)];
  if (
    [...places, ...hostsCalledBy(spec)].some((place) => /^[\w+.-]+:\/\/[^/]*@|^https?:.*[?#]/i.test(place))
  ) {
    throw invalidSpec(
      'A submitted spec is kept in Redis, so no URL in it may hold credentials. Name them with inputCredentials or targetCredentials.',
    );
  }
  if (textsIn(spec, ['sourceHeader', 'targetHeader']).length > 0) {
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
