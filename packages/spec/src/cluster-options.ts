import { invalidSpec, isJsonObject, type JsonObject, messageOf, parseJson } from '@shardwright/base';
import { z } from 'zod';
import { checked, plainObject, text, wholeNumber } from './field-types.js';

export const BATCH_PERIODS = ['year', 'quarter', 'month', 'week', 'day', 'hour'] as const;
export const WINDOW_PATTERN = /^([01]\d|2[0-3]):([0-5]\d)-([01]\d|2[0-3]|24(?=:00)):([0-5]\d)$/;

const fieldList = z.array(text, 'must be a list of fields').min(1, 'must not be empty');
const proxyUrl = z.url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL' });
const headers = z.array(text, 'must be a list of "Name: value"');

function zoneProblem(timeZone: string): string | undefined {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
    return undefined;
  } catch {
    return 'must be a time zone such as Europe/Berlin';
  }
}

export const targetAccessSchema = z.object({
  targetCa: text.optional().describe("a PEM file with the CA of the target's certificate"),
  targetCert: text.optional().describe('a PEM file with a client certificate for the target'),
  targetKey: text.optional().describe('a PEM file with its key'),
  targetProxy: proxyUrl.optional().describe('an HTTP proxy on the way to the target'),
  targetHeader: headers.optional().describe('headers for the target, each as "Name: value"'),
  targetAwsRegion: text.optional().describe('signs calls to the target with AWS SigV4'),
});

export const sourceAccessSchema = z.object({
  sourceCa: text.optional().describe("a PEM file with the CA of the source's certificate"),
  sourceCert: text.optional().describe('a PEM file with a client certificate for the source'),
  sourceKey: text.optional().describe('a PEM file with its key'),
  sourceProxy: proxyUrl.optional().describe('an HTTP proxy on the way to the source'),
  sourceHeader: headers.optional().describe('headers for the source, each as "Name: value"'),
  sourceAwsRegion: text.optional().describe('signs calls to the source with AWS SigV4'),
});

export const querySchema = z.union(
  [text, plainObject('must be a query')],
  'must be a query, as an object or as text',
);

/** The fields of a spec that say which documents of a cluster are read. */
export const selectionSchema = z.object({
  query: querySchema.optional().describe("which of the source's documents: query DSL, or ?q=text"),
  fields: fieldList.optional().describe('the only fields that the source sends'),
  excludeFields: fieldList.optional().describe('fields that the source leaves out'),
  allowPartialSource: z
    .boolean()
    .optional()
    .describe('read an index whose _source is not all that was indexed'),
  batchField: text.optional().describe('a date or number field that cuts the source into batches'),
  batchBy: z
    .union([z.enum(BATCH_PERIODS), wholeNumber(1)], `must be ${BATCH_PERIODS.join(', ')} or a whole number`)
    .optional()
    .describe(`the size of a batch: ${BATCH_PERIODS.join(', ')}, or a number (default: month)`),
  batch: z
    .array(text, 'must be a list of names')
    .min(1, 'must not be empty')
    .optional()
    .describe('only these batches, such as 2024-03'),
});

/** The fields of a spec that say what is read of a snapshot repository. */
export const snapshotChoiceSchema = z.object({
  snapshot: text
    .optional()
    .describe('the snapshot to read from a repository (default: the newest that succeeded)'),
  sourceIndex: text
    .optional()
    .describe('its indexes or data streams, such as logs-*,-logs-old (needed if it has several)'),
});

/** The fields that say how hard a live cluster may be worked. They can change while a job runs. */
export const paceSchema = z.object({
  maxDocsPerSecond: wholeNumber(0).optional().describe('across all workers; 0 is no limit'),
  maxBytesPerSecond: wholeNumber(0).optional().describe('across all workers; 0 is no limit'),
  window: z
    .union(
      [z.string().regex(WINDOW_PATTERN), z.literal('always')],
      'must be two times such as 22:00-06:00, or always',
    )
    .optional()
    .describe('the hours of each day in which to work, such as 22:00-06:00, or always'),
  timeZone: checked(zoneProblem).optional().describe('of the window (default: UTC)'),
  pageSize: wholeNumber(1, 10_000)
    .optional()
    .describe('the most documents in one page from the source (default: 5000)'),
});

export type Selection = z.infer<typeof selectionSchema>;
export type SnapshotChoice = z.infer<typeof snapshotChoiceSchema>;
export type Pace = z.infer<typeof paceSchema>;

export interface ClusterInput {
  /** Of the cluster, with any path prefix and credentials. */
  url: string;
  /** An index, alias or pattern, or a list of them. */
  indexes: string;
  query: string | undefined;
}

/** Undefined if the input is files. */
export function clusterInputOf(input: string | string[]): ClusterInput | undefined {
  const inputs = [input].flat();
  const address = inputs.find((one) => /^https?:\/\//i.test(one));
  if (address === undefined) return undefined;
  if (inputs.length > 1)
    throw invalidSpec("A cluster must be the job's only input. List its indexes in one URL, with commas.");
  const url = URL.canParse(address) ? new URL(address) : undefined;
  const [, prefix = '', last = ''] = /^(.*)\/([^/]+)\/*$/.exec(url?.pathname ?? '') ?? [];
  if (
    url?.hash !== '' ||
    [...url.searchParams.keys()].some((key) => key !== 'q') ||
    !/^[^_]/.test(last) ||
    /%(?![0-9a-f]{2})/i.test(last)
  ) {
    throw invalidSpec(
      'A cluster as input is written http(s)://host[/prefix]/index, with at most ?q=text after it, and special characters %-encoded.',
    );
  }
  const query = url.searchParams.get('q') ?? undefined;
  url.search = '';
  url.pathname = prefix;
  return { url: url.href.replace(/\/$/, ''), indexes: decodeURIComponent(last), query };
}

/** A query as DSL, from any of the forms in which a spec may give it. */
export function queryOf(given: Selection['query'], flag = '--query'): JsonObject | undefined {
  if (typeof given === 'string' && !/^\s*\{/.test(given)) {
    const params = given.startsWith('?') ? new URLSearchParams(given) : undefined;
    if (params && [...params.keys()].join() !== 'q')
      throw invalidSpec(`${flag} takes ?q=text and no other parameter.`);
    return { query_string: { query: params?.get('q') ?? given } };
  }
  let query: unknown = given;
  try {
    if (typeof given === 'string') query = parseJson(given);
  } catch (error) {
    throw invalidSpec(`${flag} is not valid JSON: ${messageOf(error)}.`);
  }
  if (!isJsonObject(query)) return undefined;
  if (Object.keys(query).length !== 1)
    throw invalidSpec(`${flag} must be one query, bare or under "query", without size, sort or the like.`);
  return isJsonObject(query.query) ? query.query : query;
}
