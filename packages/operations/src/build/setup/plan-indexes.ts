import { invalidSpec } from '@shardwright/base';
import { defineIndex, type IndexRules } from '@shardwright/documents';
import {
  fixedNameOf,
  type IndexDefinition,
  type IndexTemplate,
  matchesWildcard,
  parsePattern,
  SHARDS,
  type ValidJobSpec,
} from '@shardwright/spec';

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
  const kind = spec.dataStream ? { dataStream: spec.dataStream } : {};
  const rules = {
    ...kind,
    index: { name: spec.index, mapping, settings },
    open: { templates, maxIndexes, ...(isAuto && { shardBytes }) },
  };
  const name = fixedNameOf(spec.index);
  if (name === undefined || mayRedirect || (isAuto && jsonBytes === undefined)) return rules;
  const { layout, ...index } = defineIndex(rules, name, new Map([[name, jsonBytes ?? 0]]));
  return { ...kind, index, layout };
}
