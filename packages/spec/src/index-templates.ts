import { canonicalJson, invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';
import { streamMappingOf } from './data-streams.js';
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

/** What creating the index, or the data stream, with this body would give, on a cluster that has these templates. */
export function applyTemplates(
  templates: IndexTemplate[],
  name: string,
  body: IndexDefinition,
  isDataStream = false,
): IndexDefinition {
  const matching = templates
    .filter(({ patterns }) => patterns.some((pattern) => matchesWildcard(pattern, name)))
    .sort((a, b) => a.priority - b.priority);
  const winner = matching.findLast(({ kind }) => kind !== 'legacy');
  if (winner && (winner.kind === 'data stream') !== isDataStream) {
    const outcome = isDataStream
      ? 'a plain index. Leave --data-stream out'
      : 'a data stream. Add --data-stream';
    throw invalidSpec(
      `The target's template "${winner.name}" makes ${name} ${outcome}, or choose another name.`,
    );
  }
  const contested = winner ? undefined : contestedIn([...matching, body]);
  if (contested !== undefined) {
    throw invalidSpec(
      `Several mappings apply to ${name} through legacy templates, and each has ${contested}, which versions of OpenSearch merge differently. Give the whole mapping with --mapping, without --templates.`,
    );
  }
  const definition = [...(winner ? [winner] : matching), body].reduce(overlay);
  refuseUnsupportedSettings(definition.settings);
  return isDataStream ? { ...definition, mapping: streamMappingOf(name, definition.mapping) } : definition;
}

function contestedIn(layers: IndexDefinition[]): string | undefined {
  const seen = new Map<string, string>();
  for (const { mapping } of layers) {
    const fields = Object.entries(isJsonObject(mapping.properties) ? mapping.properties : {});
    const parts = [
      ...fields.map(([name, field]) => [`the field "${name}"`, field] as const),
      ['dynamic_templates', mapping.dynamic_templates] as const,
    ];
    for (const [name, part] of parts.filter(([, part]) => part !== undefined)) {
      if ((seen.get(name) ?? canonicalJson(part)) !== canonicalJson(part)) return name;
      seen.set(name, canonicalJson(part));
    }
  }
  return undefined;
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
