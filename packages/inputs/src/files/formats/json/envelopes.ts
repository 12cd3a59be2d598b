import { type Envelope, RecordProblem } from '../../../input-record.js';
import { NEWLINE } from '../../line-chunks.js';
import { CLOSE_OBJECT, JsonScanner, OPEN_OBJECT } from './scanner.js';
import { type JsonTree, keyTextOf, parseTree, type TreeObject } from './tree.js';
import { valueEnd } from './value-end.js';

export interface Opened {
  source: Buffer;
  envelope?: Envelope;
}

const HIT_KEY =
  /^(_.+|fields|sort|highlight|matched_queries|inner_hits|ignored_field_values|routing|parent|found)$/;

const checker = new JsonScanner('_id', '_routing');

function membersOf(json: Buffer, depth: number): TreeObject {
  checker.scan(json);
  return parseTree(json.toString(), depth) as TreeObject;
}

/** A search hit, as elasticdump writes it. Older servers gave the routing among its `fields`, in an array. */
export function openHit(line: Buffer, keepsSource: boolean): Opened {
  const usual = openUsualHit(line, keepsSource);
  if (usual) return usual;
  const hit = membersOf(line, 1);
  const source = hit.get('_source');
  if (typeof source !== 'string') throw new RecordProblem('the dump line has no _source');
  const stray = keepsSource ? undefined : [...hit.keys()].find((key) => !HIT_KEY.test(key));
  if (stray !== undefined) {
    throw new RecordProblem(
      `the line has a _source like a search hit, and "${stray}" beside it would be lost; to read the whole line as the document, pass --format jsonl and --steps '[{"rename":{"_source":"source"}}]'`,
    );
  }
  const fields = parseTree(String(hit.get('fields') ?? 'null'), 2);
  const routing = routingIn(hit) ?? (fields instanceof Map ? routingIn(fields) : undefined);
  return {
    source: Buffer.from(source),
    envelope: {
      id: keyTextOf(hit.get('_id'), '_id'),
      routing: keyTextOf(routing, '_routing'),
      index: keyTextOf(hit.get('_index'), '_index'),
      keepsSource,
    },
  };
}

const SOURCE_KEY = Buffer.from('"_source":');
const PLAIN = '"([ !#-[\\]-\\uffff]*)"';
const USUAL_START = new RegExp(
  `^{"_index":${PLAIN},(?:"_type":"_doc",)?"_id":${PLAIN},(?:"_score":(?:null|\\d+(?:\\.\\d+)?),)?(?:"_routing":${PLAIN},)?$`,
);

/** Spares the parsing of a hit that is laid out as OpenSearch does it. Its source is checked later, like any record. */
function openUsualHit(line: Buffer, keepsSource: boolean): Opened | undefined {
  const key = line.indexOf(SOURCE_KEY);
  const start = key + SOURCE_KEY.length;
  const end = line.length - 1;
  if (key < 0 || line[start] !== OPEN_OBJECT || line[end] !== CLOSE_OBJECT) return undefined;
  const found = USUAL_START.exec(line.toString(undefined, 0, key));
  if (!found || valueEnd(line, start) !== end) return undefined;
  return {
    source: line.subarray(start, end),
    envelope: { id: found[2], routing: found[3], index: found[1], keepsSource },
  };
}

function routingIn(holder: TreeObject): JsonTree | undefined {
  const routing = holder.get('_routing') ?? holder.get('routing');
  return Array.isArray(routing) ? routing[0] : routing === 'null' ? undefined : routing;
}

const ACTION_KEYS = [
  '_index',
  '_id',
  '_type',
  'routing',
  '_routing',
  'pipeline',
  'version',
  'version_type',
  'retry_on_conflict',
];
const NO_SOURCE = Buffer.from('{}');

/** An action of a bulk file, and its source line. */
export function openAction(lines: Buffer, keepsSource: boolean): Opened {
  const newline = lines.indexOf(NEWLINE);
  const line = membersOf(newline < 0 ? lines : lines.subarray(0, newline), 2);
  const [name, members] = [...line][0] ?? [];
  const isAction = name === 'index' || name === 'create' || name === 'update' || name === 'delete';
  if (line.size > 1 || !(members instanceof Map) || !isAction)
    throw new RecordProblem('the line is not a bulk action');
  const unknown = [...members.keys()].find((key) => !ACTION_KEYS.includes(key));
  if (unknown !== undefined) throw new RecordProblem(`"${unknown}" is not supported in a bulk action`);
  if (name !== 'delete' && newline < 0) throw new RecordProblem('the action has no source line');
  const text = (key: string) => keyTextOf(members.get(key), key);
  if ((name === 'delete' || name === 'update') && text('_id') === undefined)
    throw new RecordProblem(`the ${name} needs an _id`);
  return {
    source: name === 'delete' ? NO_SOURCE : lines.subarray(newline + 1),
    envelope: {
      id: text('_id'),
      routing: text('routing') ?? text('_routing'),
      index: text('_index'),
      pipeline: text('pipeline'),
      action: name === 'index' ? undefined : name,
      versioning: versioningOf(name, text('version'), text('version_type')),
      keepsSource,
    },
  };
}

/** One wrong action would have OpenSearch refuse a whole bulk, so it is caught here. */
export function versioningOf(
  action: string,
  version: string | undefined,
  type = 'internal',
): string | undefined {
  if (version === undefined && type === 'internal') return undefined;
  const isLong = /^(0|[1-9]\d{0,18})$/.test(version ?? '') && BigInt(version ?? 0) < 2n ** 63n;
  if (action === 'create' || action === 'update' || !isLong || !/^external(_gte?)?$/.test(type)) {
    throw new RecordProblem(
      'a version must be a whole number, on index or delete, with an external version_type',
    );
  }
  return `,"version":${version},"version_type":"${type}"`;
}
