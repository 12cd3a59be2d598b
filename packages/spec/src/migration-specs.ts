import { z } from 'zod';
import {
  paceSchema,
  querySchema,
  selectionSchema,
  snapshotChoiceSchema,
  sourceAccessSchema,
} from './cluster-options.js';
import { oneOf, text, wholeNumber } from './field-types.js';
import { jobSpecSchema } from './job-spec.js';

export const LOAD_ACTIONS = ['index', 'create', 'update', 'upsert', 'delete'] as const;

const { input, output, jobId, target, splitBytes, inputCredentials, outputCredentials } = jobSpecSchema.shape;

export const exportSpecSchema = z.strictObject({
  input: input.describe('the source: http(s)://host[/prefix]/index, or a snapshot repository'),
  output: output.describe('the folder or s3:// prefix that receives the files; the same one resumes'),
  ...snapshotChoiceSchema.shape,
  ...selectionSchema.shape,
  again: z.boolean().optional().describe('read the batches of --batch anew, though they are done'),
  readers: wholeNumber(1, 64)
    .optional()
    .describe('how many slices to read at once (default: 4, and on workers as many as they can)'),
  splitBytes: splitBytes.describe(
    'about how much JSON goes in one file (default: 32 MiB, and more for a large source)',
  ),
  ...paceSchema.shape,
  ...sourceAccessSchema.shape,
  inputCredentials,
  outputCredentials,
});

/** These take the spec of the build that they follow, so that documents are shaped alike. */
const afterBuildSchema = jobSpecSchema.extend({
  output: output.optional(),
  target: target.unwrap().describe('the live cluster'),
  as: text.optional().describe('the name of the index there, in which {index} is the one in the spec'),
});

export const loadSpecSchema = afterBuildSchema.extend({
  output: output
    .optional()
    .describe('the folder or s3:// prefix that receives <loadId>/, with its progress and rejects'),
  loadId: jobId.describe('names the load; the same id resumes it (default: a new one)'),
  since: text
    .optional()
    .describe('the folder of a job, export or load: takes only what the source has changed since'),
  sinceSnapshot: text
    .optional()
    .describe(
      'an earlier snapshot in the same repository: applies only what differs from it, deletes included',
    ),
  fromNow: z
    .boolean()
    .optional()
    .describe('takes nothing that the source already has, and so marks a point for --since'),
  action: oneOf(LOAD_ACTIONS)
    .optional()
    .describe(`${LOAD_ACTIONS.join(', ')} (default: index)`),
  versionField: text.optional().describe('the field that holds an external version'),
  versionType: oneOf(['external', 'external_gte'])
    .optional()
    .describe('external (the default) or external_gte'),
  createIndex: z.boolean().optional().describe('let the target create an index that it lacks'),
  bulkBytes: wholeNumber(1).optional().describe('the most bytes in one request (default: 2 MiB)'),
  bulkDocs: wholeNumber(1).optional().describe('the most documents in one request (default: 2000)'),
});

export const compareSpecSchema = afterBuildSchema.extend({
  sample: wholeNumber(1).optional().describe('compare the counts and this many random documents, not all'),
  targetQuery: querySchema.optional().describe("which of the target's documents belong to this source"),
  ignoreFields: z.array(text, 'must be a list of fields').optional().describe('fields that may differ'),
  report: text.optional().describe('a JSONL file that receives every difference'),
  deletes: text.optional().describe('a bulk file that receives a delete for each extra document'),
});

export type ExportSpec = z.input<typeof exportSpecSchema>;
export type LoadSpec = z.input<typeof loadSpecSchema>;
export type CompareSpec = z.input<typeof compareSpecSchema>;
export type ValidExportSpec = z.output<typeof exportSpecSchema>;
export type ValidLoadSpec = z.output<typeof loadSpecSchema>;
export type ValidCompareSpec = z.output<typeof compareSpecSchema>;
