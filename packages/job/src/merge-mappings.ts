import { canonicalJson, isJsonObject, type JsonObject, ShardwrightError } from '@shardwright/core';
import { isObjectField } from './build/mapping-coverage.js';

export interface ShardMapping {
  shard: number;
  mapping: JsonObject;
}

/**
 * The union of the fields that the shards mapped. Restore never compares a mapping with the segments,
 * so a field that two shards indexed differently must be caught here.
 */
export function mergeMappings(shards: ShardMapping[], path: string[] = []): JsonObject {
  const [first, ...others] = shards;
  if (!first) return {};
  const own = ownParameters(first.mapping, path);
  const dissenter = others.find(
    ({ mapping }) => canonicalJson(ownParameters(mapping, path)) !== canonicalJson(own),
  );
  if (dissenter) throw conflict(path, first, dissenter);

  const fields = new Map<string, ShardMapping[]>();
  for (const { shard, mapping } of shards) {
    for (const [name, field] of Object.entries(isJsonObject(mapping.properties) ? mapping.properties : {})) {
      if (!fields.has(name)) fields.set(name, []);
      fields.get(name)?.push({ shard, mapping: field as JsonObject });
    }
  }
  if (fields.size === 0) return first.mapping;
  const merged = [...fields].map(([name, versions]) => [name, mergeMappings(versions, [...path, name])]);
  return { ...own, properties: Object.fromEntries(merged) };
}

/** OpenSearch writes an object's type only while it has no fields. */
function ownParameters({ properties: _, ...own }: JsonObject, path: string[]): JsonObject {
  return path.length > 0 && isObjectField(own) ? { type: 'object', ...own } : own;
}

function conflict(path: string[], a: ShardMapping, b: ShardMapping): ShardwrightError {
  const [first, second] = [a, b].map(({ mapping }) => ownParameters(mapping, path));
  const describe = (own?: JsonObject) => (first?.type === second?.type ? canonicalJson(own) : own?.type);
  return new ShardwrightError(
    'MAPPING_CONFLICT',
    `The field "${path.join('.')}" was mapped as ${describe(first)} in shard ${a.shard} and as ${describe(second)} in shard ${b.shard}. ` +
      'Give it a type in the mapping, and build again under a new job id.',
  );
}
