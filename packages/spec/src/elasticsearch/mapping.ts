import { isJsonObject, type JsonObject } from '@shardwright/base';
import type { GivenDefinition } from '../index-definition.js';
import { overlay } from '../index-templates.js';
import { translateDynamicDates } from './dates.js';
import { translateTemplates } from './dynamic-templates.js';
import { translateParameters } from './field-parameters.js';
import { translateType } from './field-types.js';
import { translateObject } from './objects.js';
import { is, leaveOut, type Scope, shown } from './scope.js';
import { DEFAULT_TYPE, typesOf, withoutType } from './type-level.js';

export function translateMapping(given: GivenDefinition, scope: Scope): JsonObject {
  const root = translateObject(translateRoot(takeOffType(given, scope), scope), scope, { isRoot: true });
  const mapping = withChildren(translateDynamicDates(root, scope), (path) => scope.at(`"${path}"`), '');
  if (!Array.isArray(mapping.dynamic_templates)) return mapping;
  const templates = translateTemplates(mapping.dynamic_templates, scope, (field, inTemplate) =>
    translateField(field, (path) => inTemplate.at(inTemplate.subject + (path && ` at "${path}"`)), ''),
  );
  return { ...mapping, dynamic_templates: templates };
}

function takeOffType({ mapping, created }: GivenDefinition, scope: Scope): JsonObject {
  const types = typesOf(mapping);
  const inner = withoutType(mapping);
  const hasDefaults = types.length > 1;
  for (const type of types.filter((name) => name !== DEFAULT_TYPE || !hasDefaults))
    scope.at(`"${type}"`).change('The type level is taken off the mapping');
  if (!hasDefaults) return inner;
  const defaults = scope.at(`"${DEFAULT_TYPE}"`);
  if (created !== undefined) {
    defaults.change('The default mapping is left out', 'The type took what it needed when it was created.');
    return inner;
  }
  defaults.change('The default mapping is merged into that of the type');
  const below = { mapping: mapping[DEFAULT_TYPE] as JsonObject, settings: {} };
  return overlay(below, { mapping: inner, settings: {} }).mapping;
}

function translateRoot(root: JsonObject, scope: Scope): JsonObject {
  const { _all: all, _source: source, runtime } = root;
  if (isJsonObject(all) && !is(all.enabled, false) && Object.keys(all).length > 0) {
    const wayRound =
      'Add a text field, copy_to it from the others, and name it in index.query.default_field.';
    scope.at('"_all"').refuse('There is no catch-all field', wayRound);
  }
  for (const name of Object.keys(isJsonObject(runtime) ? runtime : {})) {
    const wayRound =
      'Map it under "properties" if the documents hold it. Otherwise compute it with --transform, or write it as a "derived" field.';
    scope.at(`"${name}"`).refuse('There are no runtime fields', wayRound);
  }
  const rest = leaveOut(root, ['_all', 'runtime', 'synthetic_source_keep'], scope);
  if (!isJsonObject(source) || source.mode === undefined) return rest;
  const { mode, ...kept } = source;
  const isDisabled = shown(mode).toLowerCase() === 'disabled';
  const outcome = isDisabled ? 'becomes enabled=false' : 'is left out';
  const note = isDisabled ? undefined : 'The source is stored.';
  scope.at('"_source"').change(`The parameter mode=${shown(mode)} ${outcome}`, note);
  return { ...rest, _source: isDisabled ? { ...kept, enabled: false } : kept };
}

function translateField(given: JsonObject, scopeOf: (path: string) => Scope, path: string): JsonObject {
  const scope = scopeOf(path);
  const field = translateParameters(translateType(given, scope), scope);
  return withChildren(translateObject(field, scope, { isRoot: false }), scopeOf, path && `${path}.`);
}

/** Translates an object's fields and a field's multi-fields. What has the wrong shape is left for OpenSearch to refuse. */
function withChildren(parent: JsonObject, scopeOf: (path: string) => Scope, prefix: string): JsonObject {
  const result = { ...parent };
  for (const key of ['properties', 'fields']) {
    const children = parent[key];
    if (!isJsonObject(children)) continue;
    result[key] = Object.fromEntries(
      Object.entries(children).map(([name, child]) => [
        name,
        isJsonObject(child) ? translateField(child, scopeOf, prefix + name) : child,
      ]),
    );
  }
  return result;
}
