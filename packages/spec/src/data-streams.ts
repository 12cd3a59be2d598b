// What sets the backing index of a data stream apart from a plain one: a mark in its mapping, which has OpenSearch
// refuse any document without exactly one timestamp.

import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';
import { firstBackingIndexOf } from '@shardwright/opensearch';
import { nameProblem } from './names.js';

const MARK = '_data_stream_timestamp';
const DEFAULT_TIMESTAMP_FIELD = '@timestamp';

/** Why OpenSearch would refuse a data stream this name, which is a valid one for an index. */
export function streamNameProblem(name: string): string | undefined {
  if (name.startsWith('.')) return 'must not start with a dot';
  return nameProblem(firstBackingIndexOf(name), 'index') && 'must be at most 244 bytes long';
}

export function hasStreamMark(mapping: JsonObject): boolean {
  return MARK in mapping;
}

export function withoutStreamMark({ [MARK]: _, ...rest }: JsonObject): JsonObject {
  return rest;
}

/** In the form in which OpenSearch prints it. */
export function withStreamMark(mapping: JsonObject, timestampField: string): JsonObject {
  const own = timestampField !== DEFAULT_TIMESTAMP_FIELD && { timestamp_field: { name: timestampField } };
  return { ...mapping, [MARK]: { enabled: true, ...own } };
}

/** Only OpenSearch lets a stream choose its field, so Elasticsearch's mark never names one. */
export function timestampFieldOf({ [MARK]: mark }: JsonObject): string {
  const field = isJsonObject(mark) ? mark.timestamp_field : undefined;
  return isJsonObject(field) && typeof field.name === 'string' ? field.name : DEFAULT_TIMESTAMP_FIELD;
}

/** The mapping that a data stream of this name would give its backing index. */
export function streamMappingOf(name: string, mapping: JsonObject): JsonObject {
  const problem = streamNameProblem(name);
  if (problem)
    throw invalidSpec(`${name} cannot be a data stream, whose name ${problem}. Choose another --index.`);
  if (isJsonObject(mapping._routing) && String(mapping._routing.required) === 'true') {
    throw invalidSpec(
      `The mapping of ${name} requires routing, and a data stream refuses every write that has any. Give a --mapping without "_routing", or leave --data-stream out.`,
    );
  }
  const path = timestampFieldOf(mapping);
  const field = fieldAt(mapping, path);
  if (field && (!/^date(_nanos)?$/.test(String(field.type)) || String(field.doc_values) === 'false')) {
    throw invalidSpec(
      `The timestamp field "${path}" of the data stream ${name} must be a date or date_nanos with doc values. Map it so with --mapping.`,
    );
  }
  return withStreamMark(field ? mapping : withDateAt(mapping, path.split('.')), path);
}

function fieldsOf({ properties }: JsonObject): JsonObject {
  return isJsonObject(properties) ? properties : {};
}

/** A mapping may spell a path with objects, with dots, or with both. */
function fieldAt(parent: JsonObject, path: string): JsonObject | undefined {
  for (const [name, field] of Object.entries(fieldsOf(parent))) {
    if (!isJsonObject(field) || !`${path}.`.startsWith(`${name}.`)) continue;
    const found = name === path ? field : fieldAt(field, path.slice(name.length + 1));
    if (found) return found;
  }
  return undefined;
}

function withDateAt(parent: JsonObject, [name, ...rest]: string[]): JsonObject {
  if (name === undefined) return { type: 'date' };
  const fields = fieldsOf(parent);
  const child = fields[name];
  return { ...parent, properties: { ...fields, [name]: withDateAt(isJsonObject(child) ? child : {}, rest) } };
}
