import { isJsonObject, type JsonObject } from '@shardwright/base';
import { type FieldRule, type Scope, shown } from './scope.js';

const NAME_CONDITIONS = ['match', 'unmatch', 'path_match', 'path_unmatch'];
const CONDITIONS = ['match', 'path_match', 'match_mapping_type', 'unmatch_mapping_type'];
const DETECTED_TYPES = ['object', 'string', 'long', 'double', 'boolean', 'date', 'binary'];

export function translateTemplates(templates: unknown[], root: Scope, translateField: FieldRule): unknown[] {
  return templates.flatMap((entry) => {
    const [[name, given] = [], other] = isJsonObject(entry) ? Object.entries(entry) : [];
    if (name === undefined || other || !isJsonObject(given)) return [entry];
    const scope = root.at(`the dynamic template "${name}"`);
    if (given.runtime !== undefined)
      scope.refuse('A template cannot make runtime fields', 'Give it a "mapping" in place of "runtime".');
    if (!CONDITIONS.some((key) => key in given)) {
      scope.change('A template that matches no field is left out', 'Only a bulk request could ask for it.');
      return [];
    }
    const template = withoutNameLists(given, scope);
    if (!isJsonObject(template.mapping)) return [entry];
    return oneForEachType(name, { ...template, mapping: translateField(template.mapping, scope) }, scope);
  });
}

/** OpenSearch takes a list of patterns without a word, and then matches nothing with it. */
function withoutNameLists(template: JsonObject, scope: Scope): JsonObject {
  const keys = NAME_CONDITIONS.filter((key) => key in template);
  if (!keys.some((key) => Array.isArray(template[key]))) return template;
  // match_pattern applies to all four conditions, so each must become a regular expression.
  const asRegex = (pattern: unknown) =>
    template.match_pattern === 'regex'
      ? `(?:${pattern})`
      : String(pattern)
          .replace(/[\\^$.|?+()[\]{}]/g, '\\$&')
          .replaceAll('*', '.*');
  const translated: JsonObject = { ...template, match_pattern: 'regex' };
  for (const key of keys) {
    translated[key] = [template[key]].flat().map(asRegex).join('|');
    scope.change(`The condition ${key}=${shown(template[key])} becomes the regex ${translated[key]}`);
  }
  return translated;
}

/** A template of OpenSearch's matches one detected type, or all. */
function oneForEachType(name: string, template: JsonObject, scope: Scope): JsonObject[] {
  const { match_mapping_type: wanted = '*', unmatch_mapping_type: unwanted, ...rest } = template;
  if (!Array.isArray(wanted) && unwanted === undefined) return [{ [name]: template }];
  const isIn = (list: unknown, type: string) => [list].flat().some((one) => one === type || one === '*');
  const types = DETECTED_TYPES.filter((type) => isIn(wanted, type) && !isIn(unwanted, type));
  const except = unwanted === undefined ? '' : ` with unmatch_mapping_type=${shown(unwanted)}`;
  scope.change(
    `The condition match_mapping_type=${shown(wanted)}${except} becomes a template for each of [${types.join(', ')}]`,
  );
  return types.map((type) => ({ [`${name}_${type}`]: { match_mapping_type: type, ...rest } }));
}
