import { invalidSpec, isJsonObject } from '@shardwright/base';
import type { ReadOptions } from '@shardwright/spec';
import { FileProblem } from '../../../input-record.js';
import { FrameCutter, type Framer } from '../../frames.js';
import type { Reading } from '../../reading.js';
import { hasTypeWrappers } from './extended-json.js';
import { JsonFramer } from './framers.js';
import { WrappedFramer } from './wrapped-framer.js';

/** The reply of GET /index or of a template call, which elasticdump may write as a JSON string. */
const DEFINITION = /^"?\{\s*\\?"[^"]+"\s*:\s*\{\s*\\?"(mappings|settings|aliases|index_patterns|order)\\?"/;
const BULK_ACTION =
  /^\{\s*"(index|create|delete|update)"\s*:\s*\{\s*(\}\s*\}\s*[\r\n]|"(_index|_id|_type|_?routing|pipeline|version)"[^\n]*\}\s*\}\s*([\r\n]|$))/;

/** The value of --records-at for records that are not inside anything. */
const TOP = '.';

interface Wrapper {
  path: string;
  /** How its text shows that it is one. */
  sign: RegExp;
  /** It has no other key. */
  isBare?: true;
  /** One such object on each line is more likely a document than a wrapper. */
  isAlone?: true;
}

const WRAPPERS: Wrapper[] = [
  // CloudTrail, and the events of S3 and its like.
  {
    path: 'Records',
    sign: /^\{\s*"Records"\s*:\s*\[\s*(\]|\{.*"event(Version|ID|Name|Source)")/s,
    isBare: true,
  },
  { path: 'Records', sign: /^\{\s*"Records"\s*:\s*\[\s*\{/, isBare: true, isAlone: true },
  // Azure's diagnostic logs.
  { path: 'records', sign: /^\{\s*"records"\s*:\s*\[\s*\{.*"operationName"/s, isBare: true },
  { path: 'value', sign: /^\{\s*"@odata\.context"/, isAlone: true },
  { path: 'features', sign: /"type"\s*:\s*"Feature(Collection)?"/, isAlone: true },
  // Saved replies of a search or a scroll.
  { path: 'hits.hits', sign: /^\{(?=[^[]*"timed_out")[^[]*"_shards"/ },
];

export interface JsonSample {
  location: string;
  text: string;
  isWhole: boolean;
}

type Layout = Pick<Reading, 'format' | 'values' | 'recordsAt' | 'extendedJson' | 'nanAsNull' | 'comment'>;

/** Finds how a file's JSON is laid out from its start. */
export function detectJson(
  sample: JsonSample,
  options: ReadOptions,
  expectsTypeWrappers: boolean,
): Layout & { warnings: string[] } {
  const { text, location } = sample;
  const { format: given, nanAsNull, comment } = options;
  const isByLine = given === 'jsonl' || given === 'bulk';
  const path = options.recordsAt ?? (isByLine ? undefined : knownWrapper(text));
  const recordsAt = path === TOP ? undefined : path;
  if (recordsAt !== undefined && isByLine)
    throw invalidSpec(`--records-at does not go with --format ${given}. Leave --format out.`);
  const values = isByLine ? undefined : valuesIn(text, recordsAt === undefined ? given : 'json');
  const records = recordsAt === undefined ? text : (firstRecordOn(text, recordsAt) ?? '');
  const format =
    given ?? (holdsHits(records) ? 'elasticdump' : values ? 'json' : isBulk(text) ? 'bulk' : 'jsonl');

  const warnings = path === undefined && !isByLine ? wrapperWarnings(sample) : [];
  const isFromMongo = /^jsonl?$/.test(format) && /"_id"\s*:/.test(text) && hasTypeWrappers(text);
  if (isFromMongo && expectsTypeWrappers && options.extendedJson === undefined) {
    warnings.push(
      `${location} is MongoDB's extended JSON, and is read as it stands because the job has code or names such keys. --extended-json gives plain values.`,
    );
  }
  const extendedJson = (options.extendedJson ?? (isFromMongo && !expectsTypeWrappers)) || undefined;
  return { format, values, recordsAt, extendedJson, nanAsNull, comment, warnings };
}

export function mayBeDefinition(text: string): boolean {
  return DEFINITION.test(text) || /^"?\{\}"?\s*$/.test(text);
}

function knownWrapper(text: string): string | undefined {
  const { first, value, rest } = firstValue(text);
  const hasOtherKeys = isJsonObject(value) && Object.keys(value).length > 1;
  const fits = ({ path, sign, isBare, isAlone }: Wrapper) =>
    first.startsWith('{') &&
    sign.test(first) &&
    !(isBare && hasOtherKeys) &&
    !(isAlone && rest.trim() !== '') &&
    firstRecordOn(first, path) !== undefined;
  return WRAPPERS.find(fits)?.path;
}

/** A file that is one object with a list of objects may well be a wrapper that is not known. */
function wrapperWarnings({ location, text, isWhole }: JsonSample): string[] {
  const { first, value, rest } = firstValue(text);
  if (!text.startsWith('{') || rest.trim() !== '' || (isWhole && value === undefined)) return [];
  const pathIn = (object: unknown, depth: number): string[] =>
    Object.entries(isJsonObject(object) && depth > 0 ? object : {}).flatMap(([key, member]) =>
      Array.isArray(member) && member.length > 1 && member.every(isJsonObject)
        ? key
        : pathIn(member, depth - 1).map((path) => `${key}.${path}`),
    );
  const [path] =
    value === undefined ? (/^\{[^[]*?"([^"]+)"\s*:\s*\[\s*\{/.exec(first)?.slice(1) ?? []) : pathIn(value, 3);
  if (path === undefined || mayBeDefinition(text)) return [];
  return [
    `${location} starts with one large object, which is read as one document. If its records are the items of "${path}", pass --records-at with the path to that.`,
  ];
}

function valuesIn(text: string, format: ReadOptions['format']): Reading['values'] {
  if (/^\[\s*([{\]]|$)/.test(text) || (format === 'json' && text.startsWith('['))) return 'array';
  const isSpread = /^\{\s*[\r\n]\s*"|^\{[^\n]*[,{[]\s*\n\s+["{]/.test(text);
  const { value, rest } = firstValue(text);
  const sharesLine = value !== undefined && /^[ \t\r]*\{/.test(rest);
  const endsLater =
    text.slice(0, text.length - rest.length).includes('\n') && (value !== undefined || rest === '');
  return format === 'json' || sharesLine || (isSpread && (endsLater || /^\{\s*[\r\n]/.test(text)))
    ? 'sequence'
    : undefined;
}

/** `value` is undefined if the first is invalid or goes on past the text. */
function firstValue(text: string, framer: Framer = new JsonFramer(false)) {
  const bytes = Buffer.from(text);
  const cutter = new FrameCutter(framer);
  const [frame] = cutter.push(bytes);
  const [unfinished] = frame ? [] : cutter.finish();
  const first = String((frame ?? unfinished)?.bytes ?? '');
  const rest = frame ? bytes.toString('utf8', cutter.offset) : '';
  try {
    return { first, value: (frame && JSON.parse(first)) as unknown, rest };
  } catch {
    return { first, value: undefined, rest };
  }
}

/** Undefined if the text reaches no array on that path, and empty if the array has no item. */
function firstRecordOn(text: string, path: string): string | undefined {
  const framer = new WrappedFramer(path);
  try {
    const { first } = firstValue(text, framer);
    return framer.hasRecords ? first : undefined;
  } catch (problem) {
    if (problem instanceof FileProblem) return undefined;
    throw problem;
  }
}

/** No document has a `_source` of its own: OpenSearch refuses the name. */
function holdsHits(text: string): boolean {
  const { value } = firstValue(text);
  if (isJsonObject(value)) return isJsonObject(value._source);
  return /^[[\s]*\{\s*("\w+"\s*:\s*[^{}[]+,\s*)?"_source"\s*:/.test(text);
}

/** Documents may have a field named index. They are not followed by a line without one. */
function isBulk(text: string): boolean {
  const action = BULK_ACTION.exec(text)?.[1];
  const { value, rest } = firstValue(text);
  if (action === undefined || !isJsonObject(value) || Object.keys(value).length > 1) return false;
  return action === 'delete' || (/^\s*\{/.test(rest) && !BULK_ACTION.test(rest.trimStart()));
}
