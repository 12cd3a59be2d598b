// The mappings and settings that came with the input stand in for those that the spec lacks.
import { canonicalJson, invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';
import { fieldOutside } from '@shardwright/documents';
import type { DumpedDefinition } from '@shardwright/inputs';
import {
  createdIn,
  type IndexDefinition,
  type IndexSettings,
  type IndexTemplate,
  indexDefinitionOf,
  isKnownSetting,
  normalizeSettings,
  overlay,
  parsePattern,
  SHARDS,
  settingsWhere,
  type Translation,
  type ValidJobSpec,
} from '@shardwright/spec';
import type { BuildPlan } from '../plan.js';
import { withMultiFieldsOf } from './multi-fields.js';

const ROUTING_SHARDS = 'index.number_of_routing_shards';
/** These decide what a document is indexed as. */
const SHAPES_DOCUMENTS = /^index\.(analysis|similarity|sort|mapping\.(coerce|ignore_malformed)|knn$)/;
/** One named part of the analysis, or one similarity. */
const NAMED_PART = /^index\.(analysis\.[^.]+|similarity)\.[^.]+/;
const KEEP_APART = "Keep them apart with --index '{_index}'";

interface Context {
  spec: ValidJobSpec;
  /** What the spec itself says. */
  own: IndexDefinition & { removes(key: string): boolean };
  version: string;
  /** A job that has begun keeps to what it decided. */
  existing: BuildPlan | undefined;
  translation: Translation | undefined;
}

export function templatesOfInput(
  dumped: DumpedDefinition[],
  context: Context,
): { templates: IndexTemplate[]; warnings: string[] } {
  const { byIndex, warnings } = definitionsOf(dumped, context);
  const { index: name } = context.spec;
  if (byIndex.size > 1 && name.includes('{_index}')) {
    const patternOf = (index: string) =>
      parsePattern(name)
        .map((part) => (typeof part === 'string' ? part : part.field === '_index' ? index : '*'))
        .join('');
    return { templates: [...byIndex].map(([index, one]) => templateOf(patternOf(index), one)), warnings };
  }
  if (byIndex.size === 0) return { templates: [], warnings };
  const { definition, doubts } = merged(byIndex, context);
  return { templates: [templateOf('*', definition)], warnings: [...warnings, ...doubts] };
}

function templateOf(pattern: string, { mapping, settings }: IndexDefinition): IndexTemplate {
  const priority = Number.MAX_SAFE_INTEGER;
  return { name: 'the input', patterns: [pattern], priority, kind: 'legacy', mapping, settings };
}

/** Each definition, less what the spec replaces or removes, in the terms of the OpenSearch that builds it. */
function translated(dumped: DumpedDefinition[], { spec, own, translation }: Context) {
  const settingsOf = ({ settings }: JsonObject) => (isJsonObject(settings) ? settings : {});
  const wantedIn = (body: JsonObject) =>
    settingsWhere(normalizeSettings(settingsOf(body)), (key) => !own.removes(key));
  const ofIndexes = new Map<string, { settings: IndexSettings; created: number | undefined }>();
  for (const { index, body } of dumped) {
    const { settings, created } = ofIndexes.get(index) ?? {};
    ofIndexes.set(index, {
      settings: { ...settings, ...wantedIn(body) },
      created: createdIn(settingsOf(body)) ?? created,
    });
  }
  const definitions = dumped.map(({ index, body }) => {
    const mapping = (spec.mapping === undefined ? body.mappings : undefined) ?? {};
    if (!isJsonObject(mapping)) throw invalidSpec(`The input's "mappings" of ${index} must be an object.`);
    const { settings: ofIndex = {}, created } = ofIndexes.get(index) ?? {};
    const given = { mapping, settings: wantedIn(body), created };
    return { index, ...(translation?.ofInput(index, given, ofIndex) ?? given) };
  });
  translation?.assertComplete();
  return definitions;
}

function definitionsOf(dumped: DumpedDefinition[], context: Context) {
  const { spec, own, version, existing } = context;
  const decided = [existing?.index, ...(existing?.open?.templates ?? [])];
  const isKnown = (key: string) =>
    isKnownSetting(key, version) || decided.some((one) => one && key in one.settings);
  const byIndex = new Map<string, IndexDefinition>();
  const unknown = new Set<string>();
  for (const { index, mapping: mappings, settings: wanted } of translated(dumped, context)) {
    for (const key of Object.keys(wanted)) if (!isKnown(key) && !(key in own.settings)) unknown.add(key);
    const given = settingsWhere(wanted, (key) => !unknown.has(key));
    const { mapping, settings } = indexDefinitionOf({ mapping: { mappings, settings: given } });
    if (typeof spec.shards === 'number' && Number(settings[ROUTING_SHARDS] ?? 0) % spec.shards !== 0)
      delete settings[ROUTING_SHARDS];
    byIndex.set(index, overlay(byIndex.get(index) ?? { mapping: {}, settings: {} }, { mapping, settings }));
  }
  const warning = `These settings of the input are left out, since OpenSearch ${version} does not have them: ${[...unknown].join(', ')}. If one is a plugin's, give it with --settings.`;
  return { byIndex, warnings: unknown.size > 0 ? [warning] : [] };
}

function merged(byIndex: Map<string, IndexDefinition>, { spec, own, existing, translation }: Context) {
  const all = [...byIndex.values()];
  const { mapping, settings } = all.reduce(overlay);
  const refuse = (index: string, what: string, flag: string) =>
    invalidSpec(
      `The input's indexes ${what} in different ways, ${index} among them. ${KEEP_APART}, or ${flag}.`,
    );
  const differing = new Set<string>();
  for (const [index, one] of byIndex) {
    const field = fieldOutside(withMultiFieldsOf(one.mapping, mapping), mapping);
    if (field !== undefined) throw refuse(index, `map "${field}"`, 'give one --mapping');
    for (const key of keysThatDiffer(one.mapping, mapping).filter((name) => name !== 'properties')) {
      if (key !== '_meta' && !existing)
        throw refuse(index, `set "${key}" of the mapping`, 'give one --mapping');
      differing.add(key);
    }
    for (const key of keysThatDiffer(one.settings, settings)) {
      if (key in own.settings || key === SHARDS || key === ROUTING_SHARDS || lacksPart(one, key)) continue;
      // An index without vectors does not mind what the translation has added for those of another.
      if (key.startsWith('index.knn') && translation?.addedSettings.has(key) && !(key in one.settings))
        continue;
      if (SHAPES_DOCUMENTS.test(key) && !existing)
        throw refuse(index, `set ${key}`, 'settle it with --settings');
      differing.add(key);
    }
  }
  // A count that they all share is as good a default as any. Different ones say nothing of what all need together.
  const needsShards = spec.shards === undefined && !spec.templates && !(SHARDS in own.settings);
  const keepsShards = needsShards && all.every((one) => one.settings[SHARDS] === settings[SHARDS]);
  const isKept = (key: string) => all.length === 1 || (key === SHARDS ? keepsShards : key !== ROUTING_SHARDS);
  const doubt = `The input's indexes differ in ${[...differing].join(', ')}. For each, the last index that has it decides.`;
  return {
    definition: { mapping, settings: settingsWhere(settings, isKept) },
    doubts: differing.size > 0 ? [doubt] : [],
  };
}

function keysThatDiffer(one: JsonObject, all: JsonObject): string[] {
  return Object.keys(all).filter((key) => canonicalJson(one[key]) !== canonicalJson(all[key]));
}

/** An analyzer that only another index defines does this one no harm, unless it is a default. */
function lacksPart({ settings, mapping }: IndexDefinition, key: string): boolean {
  const part = NAMED_PART.exec(key)?.[0];
  const name = part?.split('.').at(-1) ?? '';
  if (part === undefined || name.startsWith('default')) return false;
  // It may use a built-in part of that name.
  const isUsed = [mapping, Object.values(settings)].some((where) =>
    canonicalJson(where).includes(`"${name}"`),
  );
  return !isUsed && !Object.keys(settings).some((own) => own.startsWith(`${part}.`));
}
