import { stringifyJson } from '@shardwright/base';
import type { FieldHints } from '@shardwright/inputs';
import {
  type IndexDefinition,
  matchesWildcard,
  parsePattern,
  placeholdersOf,
  type ValidJobSpec,
} from '@shardwright/spec';

/** Where MongoDB's ids are read as plain values, `_id.$oid` has become `_id`. */
export function keyFieldOf(idField: string | undefined, isExtendedJson: boolean): string | undefined {
  return isExtendedJson && idField === '_id.$oid' ? '_id' : idField;
}

export function fieldHintsOf(
  {
    idField,
    routingField,
    index,
    steps = [],
    transform,
    pipeline,
    pipelines,
  }: Pick<
    ValidJobSpec,
    'idField' | 'routingField' | 'index' | 'steps' | 'transform' | 'pipeline' | 'pipelines'
  >,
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
    isExcluded: (column) => steps[0]?.exclude?.some((wildcard) => matchesWildcard(wildcard, column)) ?? false,
    hasCode: Boolean(transform ?? pipeline ?? pipelines),
    namesTypeWrappers: /\$(oid|date|number)/.test(
      stringifyJson([steps, index, routingField, keyFieldOf(idField, true), definitions]),
    ),
  };
}
