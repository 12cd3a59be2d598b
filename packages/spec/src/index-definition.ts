import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';
import { defaultRoutingShards, type ShardLayout } from '@shardwright/opensearch';
import { createdIn } from './elasticsearch/origin.js';
import { withoutType } from './elasticsearch/type-level.js';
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

export interface GivenDefinition {
  /** It may stand under the name of its type. */
  mapping: JsonObject;
  settings: IndexSettings;
  /** The id of the version that created the index, if that is known. */
  created: number | undefined;
}

interface Translator {
  ofSpec(given: GivenDefinition): IndexDefinition;
  assertComplete(): void;
}

type DefinitionSpec = Partial<Pick<JobFiles, 'mapping' | 'settings'>> & Pick<ValidJobSpec, 'shards'>;

export const SHARDS = 'index.number_of_shards';
const BODY_KEYS = ['mappings', 'settings', 'aliases'];
const MAPPING_KEYS = ['properties', 'derived', '_meta'];

/**
 * The index that a spec asks for, from whichever form its mapping and settings came in.
 * Without a translation, only a type level is taken off.
 */
export function indexDefinitionOf(
  spec: DefinitionSpec,
  translation?: Translator,
): IndexDefinition & { warnings: string[] } {
  const { aliases, ...given } = givenIn(spec);
  const { mapping, settings } = translation?.ofSpec(given) ?? {
    ...given,
    mapping: withoutType(given.mapping),
  };
  translation?.assertComplete();
  refuseUnsupportedSettings(settings);
  if (SHARDS in settings && spec.shards !== 'auto') shardLayoutOf(settings);

  const warnings: string[] = [];
  if (aliases.length > 0) {
    // Restored with the index, a live alias would at once answer from both the old and the new one.
    warnings.push(`The aliases (${aliases.join(', ')}) are left out. Move one with restore --alias.`);
  }
  if (mapping.composite !== undefined) {
    throw invalidSpec(
      'The mapping has a star tree, which cannot be built: OpenSearch demands index.append_only.enabled for it, and such an index refuses the ids that place each document in its shard. Give a --mapping without "composite".',
    );
  }
  return { mapping, settings, warnings };
}

export function givenIn(spec: DefinitionSpec): GivenDefinition & { aliases: string[] } {
  const { mapping: mappingSource = {}, settings: settingsSource = {} } = spec;
  const mappingBody = asIndexBody(mappingSource, 'mapping') ?? { mappings: mappingSource };
  const settingsBody = asIndexBody(settingsSource, 'settings') ?? { settings: settingsSource };
  const [below, above] = [section(mappingBody, 'settings'), section(settingsBody, 'settings')];
  const isTakenBack = removalsOf({ settings: settingsSource });
  return {
    mapping: section(spec.mapping === undefined ? settingsBody : mappingBody, 'mappings'),
    settings: {
      ...settingsWhere(normalizeSettings(below), (key) => !isTakenBack(key)),
      ...normalizeSettings(above),
      ...(typeof spec.shards === 'number' && { [SHARDS]: String(spec.shards) }),
    },
    created: createdIn(above) ?? createdIn(below),
    aliases: Object.keys({ ...section(mappingBody, 'aliases'), ...section(settingsBody, 'aliases') }),
  };
}

/** Tells whether the spec sets a setting, or a group that holds it, to null. */
export function removalsOf({ mapping = {}, settings = {} }: DefinitionSpec): (key: string) => boolean {
  const bodies = [asIndexBody(mapping, 'mapping') ?? {}, asIndexBody(settings, 'settings') ?? { settings }];
  const groups = bodies.flatMap((body) => nullSettingsIn(section(body, 'settings')));
  return (key) => groups.some((group) => `${key}.`.startsWith(`${group}.`));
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
