import {
  BUILD_VERSION_PATTERN,
  CREDENTIALS_NAME_PATTERN,
  invalidSpec,
  isJsonObject,
} from '@shardwright/base';
import { z } from 'zod';
import {
  paceSchema,
  selectionSchema,
  snapshotChoiceSchema,
  sourceAccessSchema,
  targetAccessSchema,
} from './cluster-options.js';
import { checked, oneOf, text, wholeNumber } from './field-types.js';
import { indexPatternProblem } from './name-pattern.js';
import { JOB_ID_PATTERN } from './names.js';
import { readOptionsSchema } from './read-options.js';
import { stepSchema } from './steps.js';

export const MAX_SHARDS = 1024;
export const PLUGIN_NAME_PATTERN = /^[a-z][a-z0-9-]{0,63}$/;

const httpUrl = z.url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL' });
const objectOrFile = z.union([text, z.record(z.string(), z.unknown())], 'must be an object or a file name');

const credentialsName = z
  .string()
  .regex(CREDENTIALS_NAME_PATTERN, 'must be a name of letters and digits, not the secret');

export const jobSpecSchema = z.strictObject({
  input: z
    .union([text, z.array(text).min(1, 'must not be empty')], 'must be a path or a list of paths')
    .describe(
      'files, folders or globs, on disk or s3://, read in this order; a snapshot repository; or the URL of an index',
    ),
  index: checked(indexPatternProblem).describe(
    'the name of the index, or a pattern such as logs-{tenant}-{at|yyyy.MM}',
  ),
  shards: z
    .union(
      [wholeNumber(1, MAX_SHARDS), z.literal('auto')],
      `must be a whole number from 1 to ${MAX_SHARDS}, or auto`,
    )
    .optional()
    .describe(
      'primary shards, or auto to size them from the input (default: number_of_shards in the settings)',
    ),
  output: text.describe('the folder or s3:// prefix that receives <jobId>/'),
  jobId: z
    .string()
    .regex(
      JOB_ID_PATTERN,
      'must be 1 to 128 letters, digits, ".", "_" or "-", starting with a letter or digit',
    )
    .optional()
    .describe('names the job; the same id resumes it (default: a new one)'),
  mapping: objectOrFile.optional().describe('a mapping, a create-index body or the reply of GET /index'),
  settings: objectOrFile
    .optional()
    .describe('index settings, which override those that come with the mapping'),
  idField: text.optional().describe('the field that holds the id (default: _id, else the position)'),
  routingField: text.optional().describe('the field that holds the routing value (default: _routing)'),
  ...readOptionsSchema.shape,
  ...snapshotChoiceSchema.shape,
  ...selectionSchema.shape,
  ...paceSchema.shape,
  ...sourceAccessSchema.shape,
  steps: z
    .array(stepSchema, 'must be a list of steps')
    .optional()
    .describe('declarative changes to each document, in order'),
  transform: z
    .union([text, z.strictObject({ code: text })], 'must be a file name, or an object with the code')
    .optional()
    .describe('an ES module whose default export changes, drops or multiplies each document'),
  transformTimeoutMs: wholeNumber(1)
    .optional()
    .describe('how long the transform may take over one record (default: 30000)'),
  pipeline: text.optional().describe("an ingest pipeline to run in place of the index's default one"),
  pipelines: objectOrFile
    .optional()
    .describe('ingest pipelines by name, as GET /_ingest/pipeline gives them'),
  templates: z.boolean().optional().describe("start from the target's index templates"),
  dataStream: z.boolean().optional().describe('make the result restore as a data stream'),
  maxIndexes: wholeNumber(1, 10_000).optional().describe('how many indexes the job may make (default: 1000)'),
  shardBytes: wholeNumber(1)
    .optional()
    .describe('the JSON that one shard takes with --shards auto (default: 30 GB)'),
  plugins: z
    .array(
      text.refine(
        (name) => PLUGIN_NAME_PATTERN.test(name) || name.endsWith('.zip'),
        'must be a name such as opensearch-knn, or a .zip file',
      ),
      'must be a list of names',
    )
    .optional()
    .describe('OpenSearch plugins that the sidecar needs, by name or as .zip files'),
  analysisFiles: z
    .array(
      z.union([text, z.strictObject({ name: text, text: z.string() })], 'must be a file name'),
      'must be a list of files',
    )
    .optional()
    .describe('synonym, stop-word and other files that the settings name'),
  dryRun: z.boolean().optional().describe('report on a sample of the input, and write nothing'),
  maxRejected: wholeNumber(0).default(0).describe('how many bad records to set aside before failing'),
  forceMerge: wholeNumber(1).optional().describe('merge each shard down to this many segments'),
  splitBytes: wholeNumber(1)
    .optional()
    .describe('the most input that one partition task takes (default: 32 MiB, and more for a large input)'),
  partBytes: wholeNumber(1)
    .optional()
    .describe('the most input for one part of a shard (default: 4 GiB, and at most 20 parts)'),
  target: httpUrl.optional().describe('the cluster that will restore the result; it is only read'),
  ...targetAccessSchema.shape,
  inputCredentials: credentialsName
    .optional()
    .describe('names the credentials for an S3 input or the source cluster'),
  outputCredentials: credentialsName.optional().describe('names the credentials for an S3 output'),
  targetCredentials: credentialsName.optional().describe('names the credentials for the target'),
  opensearchVersion: z
    .string('must be a version such as 3.5.0')
    .regex(BUILD_VERSION_PATTERN, 'must be a 2.x or 3.x version such as 3.5.0')
    .optional()
    .describe('the OpenSearch version that builds the index'),
  sidecar: httpUrl.optional().describe('a running OpenSearch node on this machine to build on'),
  opensearchHome: text.optional().describe('an installed distribution to start the sidecar from'),
  writer: oneOf(['columns', 'direct', 'stock'])
    .optional()
    .describe('how the sidecar indexes: columns, direct or stock (default: the first that can be had)'),
  heapMb: wholeNumber(256).optional().describe("the sidecar's heap (default: sized to the machine)"),
  scratchDir: text.optional().describe('where the sidecar keeps its data (default: the temporary folder)'),
});

/** A job spec as a user writes it. */
export type JobSpec = z.input<typeof jobSpecSchema>;
/** A job spec that is valid and has its defaults. */
export type ValidJobSpec = z.output<typeof jobSpecSchema>;

export function flagOf(field: string): string {
  return `--${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Values are left out of the messages: a URL may hold a password. */
export function parseWith<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  const problems = result.error.issues.map((issue) => {
    const [field, ...inner] = issue.path;
    const within = inner
      .map((step) => (typeof step === 'number' ? ` item ${step + 1}` : ` ${String(step)}`))
      .join('');
    if (issue.code === 'unrecognized_keys') {
      return `unknown field ${issue.keys.join(', ')}${field === undefined ? '' : ` in ${String(field)}${within}`}`;
    }
    if (typeof field !== 'string') return 'it must be an object';
    return `${field} (${flagOf(field)})${within} ${issue.input === undefined ? 'is required' : issue.message}`;
  });
  throw invalidSpec(`The spec is not valid: ${[...new Set(problems)].join('; ')}.`);
}

export function parseJobSpec(spec: unknown): ValidJobSpec {
  return parseSpecOf('build', jobSpecSchema, spec);
}

/** A spec that was written for the queue names its operation. That is no field of the operation's own. */
export function parseSpecOf<Schema extends z.ZodType>(
  operation: string,
  schema: Schema,
  spec: unknown,
): z.output<Schema> {
  if (!isJsonObject(spec) || spec.operation !== operation) return parseWith(schema, spec);
  const { operation: _, ...own } = spec;
  return parseWith(schema, own);
}
