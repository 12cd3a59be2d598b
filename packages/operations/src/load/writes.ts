import { stringifyJson } from '@shardwright/base';
import { actionOf, inputLineOf, type Reject, type SpilledRecord, sourceOf } from '@shardwright/documents';
import {
  keyTextOf,
  NEWLINE,
  parseTree,
  RecordProblem,
  type TreeObject,
  valueAt,
  versioningOf,
} from '@shardwright/inputs';
import type { ValidLoadSpec } from '@shardwright/spec';

export type WriteRules = Pick<ValidLoadSpec, 'action' | 'versionField' | 'versionType'>;

export interface Write {
  record: SpilledRecord;
  action: string;
  /** Writes with one key must reach the target in order. */
  key: string;
  isVersioned: boolean;
  /** Set if an earlier attempt may have sent it. */
  mayHaveLanded?: boolean;
  /** Its lines of a bulk request. */
  lines: string;
}

const RETRIES_ON_CONFLICT = 5;

/** A bulk file's own create, update or delete stands. Throws a RecordProblem for a record without a usable version. */
export function writeOf(
  record: SpilledRecord,
  index: string,
  { action: asked = 'index', versionField, versionType = 'external' }: WriteRules,
): Write {
  const [[own = '', members = ''] = []] = parseTree(
    record.entry.toString('utf8', 0, record.entry.indexOf(NEWLINE)),
    1,
  ) as TreeObject;
  const keys = parseTree(String(members)) as TreeObject;
  const wanted = own === 'index' ? asked : own;
  const action = wanted === 'upsert' ? 'update' : wanted;
  const source = sourceOf(record);
  let extra = action === 'update' ? `,"retry_on_conflict":${RETRIES_ON_CONFLICT}` : '';
  if (versionField !== undefined && own === 'index' && !keys.has('version')) {
    const version = keyTextOf(valueAt(parseTree(source) as TreeObject, versionField), versionField);
    if (version === undefined)
      throw new RecordProblem(`the version field "${versionField}" is missing or null`);
    extra += versioningOf(action, version, versionType);
  }
  const isVersioned = keys.has('version') || extra.includes('"version"');
  if (isVersioned && action !== 'index' && action !== 'delete')
    throw new RecordProblem(`an external version cannot go with ${action}`);
  const body =
    action === 'update' && own === 'index'
      ? `{"doc":${source}${wanted === 'upsert' ? ',"doc_as_upsert":true' : ''}}`
      : source;
  const line = `{"${action}":${String(members).slice(0, -1)},"_index":${stringifyJson(index)}${extra}}}\n`;
  return {
    record,
    action,
    key: `${index} ${keys.get('_id')}`,
    isVersioned,
    lines: action === 'delete' ? line : `${line}${body}\n`,
  };
}

export function rejectOf(record: SpilledRecord, reason: string): Reject {
  return { position: record.position, reason, id: actionOf(record)._id, text: inputLineOf(record) };
}
