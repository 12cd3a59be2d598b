import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/core';
import type { IndexDefinition } from './index-definition.js';
import { refuseUnsupportedSettings } from './index-settings.js';
import { matchesWildcard } from './name-pattern.js';

export interface IndexTemplate extends IndexDefinition {
  name: string;
  patterns: string[];
  priority: number;
  /** Of the composable ones that match, the highest alone applies. Without one, all the legacy ones do, in order. */
  kind: 'composable' | 'legacy' | 'data stream';
}

/** What creating the index with this body would give, on a cluster that has these templates. */
export function applyTemplates(
  templates: IndexTemplate[],
  name: string,
  body: IndexDefinition,
): IndexDefinition {
  const matching = templates
    .filter(({ patterns }) => patterns.some((pattern) => matchesWildcard(pattern, name)))
    .sort((a, b) => a.priority - b.priority);
  const winner = matching.findLast(({ kind }) => kind !== 'legacy');
  if (winner?.kind === 'data stream') {
    throw invalidSpec(
      `The target's template "${winner.name}" makes ${name} a data stream, which cannot be built. Choose another name.`,
    );
  }
  const definition = [...(winner ? [winner] : matching), body].reduce(overlay);
  refuseUnsupportedSettings(definition.settings);
  return definition;
}

export function overlay(below: IndexDefinition, above: IndexDefinition): IndexDefinition {
  return {
    mapping: overlayFields(below.mapping, above.mapping),
    settings: { ...below.settings, ...above.settings },
  };
}

/** Objects are merged field by field, and any other field is replaced whole. */
function overlayFields(below: JsonObject, above: JsonObject): JsonObject {
  const merged = { ...below, ...above };
  if (isJsonObject(below.properties) && isJsonObject(above.properties)) {
    const fields = new Map(Object.entries(below.properties));
    for (const [name, field] of Object.entries(above.properties)) {
      const earlier = fields.get(name);
      const areObjects =
        isJsonObject(earlier) && isJsonObject(field) && holdsFields(earlier) && holdsFields(field);
      fields.set(name, areObjects ? overlayFields(earlier, field) : field);
    }
    merged.properties = Object.fromEntries(fields);
  }
  if (isJsonObject(below._meta) && isJsonObject(above._meta))
    merged._meta = { ...below._meta, ...above._meta };
  if (Array.isArray(below.dynamic_templates) && Array.isArray(above.dynamic_templates)) {
    const all = [...below.dynamic_templates, ...above.dynamic_templates];
    merged.dynamic_templates = [...new Map(all.map((one) => [Object.keys(one)[0], one])).values()];
  }
  return merged;
}

export function holdsFields({ type = 'object' }: JsonObject): boolean {
  return type === 'object' || type === 'nested';
}
