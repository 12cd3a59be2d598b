import { invalidSpec } from '@shardwright/core';
import type { DumpedDefinition, FieldHints } from '@shardwright/sources';
import {
  fixedNameOf,
  type IndexDefinition,
  type IndexTemplate,
  indexDefinitionOf,
  matchesWildcard,
  overlay,
  parsePattern,
  placeholdersOf,
  SHARDS,
  settingsWhere,
  type ValidJobSpec,
} from '@shardwright/spec';
import { defineIndex, type IndexRules } from '../indexes.js';
import { fieldOutside } from '../mapping/coverage.js';

const DEFAULT_MAX_INDEXES = 1000;
const DEFAULT_SHARD_BYTES = 30e9;

/** The templates that may match a name of the job's. Code and pipelines can choose any name, but seldom do. */
export function templatesInReach(templates: IndexTemplate[], index: string): IndexTemplate[] {
  const fixed = fixedNameOf(index);
  const parts = parsePattern(index);
  const head = parts
    .slice(
      0,
      parts.findIndex((part) => typeof part !== 'string'),
    )
    .join('');
  return templates.filter(({ patterns }) =>
    patterns.some((pattern) => {
      if (fixed !== undefined) return matchesWildcard(pattern, fixed);
      const [start = ''] = pattern.split('*');
      return start.startsWith(head) || (head.startsWith(start) && pattern.includes('*'));
    }),
  );
}

/** The mappings and settings that came with the input stand in for those that the spec lacks. */
export function templatesOfDump(dumped: DumpedDefinition[], spec: ValidJobSpec): IndexTemplate[] {
  const byIndex = new Map<string, IndexDefinition>();
  for (const { index, body } of dumped) {
    const { mapping, settings } = indexDefinitionOf({ mapping: body });
    const slots = Number(settings['index.number_of_routing_shards'] ?? 0);
    if (typeof spec.shards === 'number' && slots % spec.shards !== 0)
      delete settings['index.number_of_routing_shards'];
    const own = { mapping: spec.mapping === undefined ? mapping : {}, settings };
    byIndex.set(index, overlay(byIndex.get(index) ?? { mapping: {}, settings: {} }, own));
  }
  const templateOf = (pattern: string, { mapping, settings }: IndexDefinition): IndexTemplate => {
    return {
      name: 'the input',
      patterns: [pattern],
      priority: Number.MAX_SAFE_INTEGER,
      kind: 'legacy',
      mapping,
      settings,
    };
  };
  if (byIndex.size > 1 && spec.index.includes('{_index}')) {
    const parts = parsePattern(spec.index);
    const patternOf = (index: string) =>
      parts.map((part) => (typeof part === 'string' ? part : part.field === '_index' ? index : '*')).join('');
    return [...byIndex].map(([index, definition]) => templateOf(patternOf(index), definition));
  }
  if (byIndex.size === 0) return [];
  const merged = [...byIndex.values()].reduce(overlay);
  for (const [index, { mapping }] of byIndex) {
    const field = fieldOutside(mapping, merged.mapping);
    if (field === undefined) continue;
    throw invalidSpec(
      `The input's indexes map "${field}" in different ways, ${index} among them. Keep them apart with --index '{_index}', or give one --mapping.`,
    );
  }
  // The shards of one say nothing of what all need together.
  const settings = settingsWhere(
    merged.settings,
    (key) => byIndex.size === 1 || !/^index\.number_of_(routing_)?shards$/.test(key),
  );
  return [templateOf('*', { ...merged, settings })];
}

export function fieldHintsOf(
  { idField, routingField, index, steps = [] }: Omit<ValidJobSpec, 'output'>,
  definitions: IndexDefinition[],
): FieldHints {
  const fieldsIn = (pattern: string | undefined) =>
    placeholdersOf(parsePattern(pattern ?? '')).map(({ field }) => field);
  const renames = steps.flatMap(({ rename }) => (rename ? [new Map(Object.entries(rename))] : []));
  return {
    mappings: definitions.map(({ mapping }) => mapping),
    keys: [idField, routingField].filter((field) => field !== undefined),
    named: [
      ...fieldsIn(index),
      ...steps.flatMap(({ include, exclude, rename, filter, id, routing }) => [
        ...(include ?? exclude ?? Object.keys(rename ?? {})),
        ...(filter ? [filter.field] : fieldsIn(id ?? routing)),
      ]),
    ],
    renamed: (column) => renames.reduce((name, renamed) => renamed.get(name) ?? name, column),
  };
}

export interface IndexFacts {
  definition: IndexDefinition;
  templates: IndexTemplate[];
  /** Whether code or a pipeline may send a document to another index. */
  mayRedirect: boolean;
  /** The size of the documents, where that is the size of the input. */
  jsonBytes: number | undefined;
}

/** The job's one index in full, if that can be known now, and else the rules that give each. */
export function planIndexes(
  spec: ValidJobSpec,
  { definition, templates, mayRedirect, jsonBytes }: IndexFacts,
): IndexRules {
  const { shards, shardBytes = DEFAULT_SHARD_BYTES, maxIndexes = DEFAULT_MAX_INDEXES } = spec;
  const isAuto = shards === 'auto';
  if (!isAuto && !spec.templates && ![definition, ...templates].some(({ settings }) => SHARDS in settings)) {
    throw invalidSpec('shards (--shards) is required. Give a number, or auto.');
  }
  const { mapping, settings } = definition;
  const rules = {
    index: { name: spec.index, mapping, settings },
    open: { templates, maxIndexes, ...(isAuto && { shardBytes }) },
  };
  const name = fixedNameOf(spec.index);
  if (name === undefined || mayRedirect || (isAuto && jsonBytes === undefined)) return rules;
  const { layout, ...index } = defineIndex(rules, name, new Map([[name, jsonBytes ?? 0]]));
  return { index, layout };
}
