import { CREDENTIALS_NAME_PATTERN, invalidSpec } from '@shardwright/core';
import { z } from 'zod';
import { JOB_ID_PATTERN, nameProblem } from './names.js';

export const MAX_SHARDS = 1024;

const text = z.string().min(1, 'must not be empty');
const httpUrl = z.url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL' });
const objectOrFile = z.union([text, z.record(z.string(), z.unknown())], 'must be an object or a file name');
const wholeNumber = (least: number, most = Number.MAX_SAFE_INTEGER) => {
  const bounds = most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`;
  const rule = `must be a whole number ${bounds}`;
  return z.int(rule).min(least, rule).max(most, rule);
};

const credentialsName = z
  .string()
  .regex(CREDENTIALS_NAME_PATTERN, 'must be a name of letters and digits, not the secret');

export const jobSpecSchema = z.strictObject({
  input: z
    .union([text, z.array(text).min(1, 'must not be empty')], 'must be a path or a list of paths')
    .describe('JSONL files, folders or globs, on disk or s3://, read in this order'),
  index: z
    .string()
    .superRefine((name, context) => {
      const problem = nameProblem(name, 'index');
      if (problem) context.addIssue(problem);
    })
    .describe('the name of the index'),
  shards: wholeNumber(1, MAX_SHARDS)
    .optional()
    .describe('primary shards (default: number_of_shards in the settings)'),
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
  maxRejected: wholeNumber(0).default(0).describe('how many bad records to set aside before failing'),
  forceMerge: wholeNumber(1).optional().describe('merge each shard down to this many segments'),
  splitBytes: wholeNumber(1)
    .default(32 * 1024 * 1024)
    .describe('the most input that one partition task takes'),
  target: httpUrl.optional().describe('the cluster that will restore the result; it is only read'),
  targetCa: text.optional().describe("a PEM file with the CA of the target's certificate"),
  inputCredentials: credentialsName.optional().describe('names the credentials for an S3 input'),
  outputCredentials: credentialsName.optional().describe('names the credentials for an S3 output'),
  targetCredentials: credentialsName.optional().describe('names the credentials for the target'),
  opensearchVersion: z
    .string('must be a version such as 3.5.0')
    .regex(/^[23]\.\d+\.\d+$/, 'must be a 2.x or 3.x version such as 3.5.0')
    .optional()
    .describe('the OpenSearch version that builds the index'),
  sidecar: httpUrl.optional().describe('a running OpenSearch node on this machine to build on'),
  opensearchHome: text.optional().describe('an installed distribution to start the sidecar from'),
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
    if (issue.code === 'unrecognized_keys') return `unknown field ${issue.keys.join(', ')}`;
    const field = issue.path[0];
    if (typeof field !== 'string') return 'it must be an object';
    return `${field} (${flagOf(field)}) ${issue.input === undefined ? 'is required' : issue.message}`;
  });
  throw invalidSpec(`The spec is not valid: ${[...new Set(problems)].join('; ')}.`);
}

export function parseJobSpec(spec: unknown): ValidJobSpec {
  return parseWith(jobSpecSchema, spec);
}
