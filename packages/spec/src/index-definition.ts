import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';
import { defaultRoutingShards, type ShardLayout } from '@shardwright/opensearch';
import {
  type IndexSettings,
  normalizeSettings,
  nullSettingsIn,
  refuseUnsupportedSettings,
  settingsWhere,
} from './index-settings.js';
import type { JobFiles } from './job-files.js';
import { MAX_SHARDS, type ValidJobSpec } from './job-spec.js';

export interface IndexDefinition {
  mapping: JsonObject;
  settings: IndexSettings;
}

type DefinitionSpec = Partial<Pick<JobFiles, 'mapping' | 'settings'>> & Pick<ValidJobSpec, 'shards'>;

export const SHARDS = 'index.number_of_shards';
const BODY_KEYS = ['mappings', 'settings', 'aliases'];
const MAPPING_KEYS = ['properties', 'derived', '_meta'];
/** Those parameters of a mapping whose values are objects. */
const OBJECT_PARAMETERS = /^(properties|derived|composite|runtime|context_aware_grouping|_(?!doc$).*)$/;
const TYPE_CONTENT = /^(properties|dynamic(_templates)?|_source|_routing|_all)$/;

/** The index that a spec asks for, from whichever form its mapping and settings came in. */
export function indexDefinitionOf(spec: DefinitionSpec): IndexDefinition & { warnings: string[] } {
  const { mapping: mappingSource = {}, settings: settingsSource = {} } = spec;
  const mappingBody = asIndexBody(mappingSource, 'mapping') ?? { mappings: mappingSource };
  const settingsBody = asIndexBody(settingsSource, 'settings') ?? { settings: settingsSource };

  const isTakenBack = removalsOf({ settings: settingsSource });
  const settings = {
    ...settingsWhere(normalizeSettings(section(mappingBody, 'settings')), (key) => !isTakenBack(key)),
    ...normalizeSettings(section(settingsBody, 'settings')),
    ...(typeof spec.shards === 'number' && { [SHARDS]: String(spec.shards) }),
  };
  refuseUnsupportedSettings(settings);
  if (SHARDS in settings && spec.shards !== 'auto') shardLayoutOf(settings);

  const warnings: string[] = [];
  const aliases = Object.keys({ ...section(mappingBody, 'aliases'), ...section(settingsBody, 'aliases') });
  if (aliases.length > 0) {
    // Restored with the index, a live alias would at once answer from both the old and the new one.
    warnings.push(`The aliases (${aliases.join(', ')}) are left out. Move one with restore --alias.`);
  }
  const mapping = withoutType(section(spec.mapping === undefined ? settingsBody : mappingBody, 'mappings'));
  if (mapping.composite !== undefined) {
    throw invalidSpec(
      'The mapping has a star tree, which cannot be built: OpenSearch demands index.append_only.enabled for it, and such an index refuses the ids that place each document in its shard. Give a --mapping without "composite".',
    );
  }
  return { mapping, settings, warnings };
}

/** Tells whether the spec sets a setting, or a group that holds it, to null. */
export function removalsOf({ mapping = {}, settings = {} }: DefinitionSpec): (key: string) => boolean {
  const bodies = [asIndexBody(mapping, 'mapping') ?? {}, asIndexBody(settings, 'settings') ?? { settings }];
  const groups = bodies.flatMap((body) => nullSettingsIn(section(body, 'settings')));
  return (key) => groups.some((group) => `${key}.`.startsWith(`${group}.`));
}

/** Before Elasticsearch 7, a mapping stood under the name of its type. */
function withoutType(mapping: JsonObject): JsonObject {
  const isType = ([name, value]: [string, unknown]) =>
    isJsonObject(value) &&
    (name === '_default_' || !OBJECT_PARAMETERS.test(name)) &&
    (name === '_doc' || Object.keys(value).some((key) => TYPE_CONTENT.test(key)));
  const entries = Object.entries(mapping);
  if (entries.length === 0 || !entries.every(isType)) return mapping;
  const [type, other] = entries.filter(([name]) => name !== '_default_' || entries.length === 1);
  if (other) {
    throw invalidSpec(
      `The mapping has several types (${Object.keys(mapping).join(', ')}), and an index can have only one. Give a --mapping with the fields of all.`,
    );
  }
  return type?.[1] as JsonObject;
}

/** The create-index body in a file that is one, or that is the reply of GET /index. */
function asIndexBody(source: JsonObject, what: string): JsonObject | undefined {
  const isBody = (value: unknown): value is JsonObject =>
    isJsonObject(value) && BODY_KEYS.some((key) => Object.hasOwn(value, key));
  if (isBody(source)) {
    const stray = Object.keys(source).find((key) => !BODY_KEYS.includes(key));
    if (stray)
      throw invalidSpec(`The ${what} has "${stray}" beside "mappings" or "settings". Move it inside.`);
    return source;
  }
  const names = Object.keys(source);
  const bodies = Object.values(source).filter(isBody);
  if (bodies.length === 0 || bodies.length < names.length) return undefined;
  if (names.some((name) => MAPPING_KEYS.includes(name))) return undefined;
  if (names.length > 1)
    throw invalidSpec(`The ${what} describes several indexes (${names.join(', ')}). Keep one.`);
  return bodies[0];
}

function section(body: JsonObject, key: string): JsonObject {
  const value = body[key] ?? {};
  if (!isJsonObject(value)) throw invalidSpec(`"${key}" must be an object.`);
  return value;
}

export function shardLayoutOf(settings: IndexSettings): ShardLayout {
  const count = (name: string): number | undefined => {
    const value = settings[`index.${name}`];
    if (value === undefined) return undefined;
    if (!/^[1-9]\d{0,8}$/.test(String(value))) {
      throw invalidSpec(`The setting index.${name} must be a whole number of 1 or more, not "${value}".`);
    }
    return Number(value);
  };
  const shards = count('number_of_shards');
  if (shards === undefined) throw invalidSpec('shards (--shards) is required.');
  if (shards > MAX_SHARDS) throw invalidSpec(`An index has at most ${MAX_SHARDS} shards, not ${shards}.`);
  const routingShards = count('number_of_routing_shards') ?? defaultRoutingShards(shards);
  if (routingShards % shards !== 0) {
    throw invalidSpec(
      `index.number_of_routing_shards (${routingShards}) must be a multiple of the shard count (${shards}).`,
    );
  }
  return { shards, routingShards, partitionSize: count('routing_partition_size') ?? 1 };
}
