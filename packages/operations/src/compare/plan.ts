import type { GraphState, TaskKind } from '@shardwright/engine';
import { endpointSchema, sourcePlanSchema } from '@shardwright/inputs';
import {
  count,
  fixedNameOf,
  type IndexTemplate,
  renamer,
  settingsWhere,
  type ValidCompareSpec,
} from '@shardwright/spec';
import { z } from 'zod';
import { documentPlanSchema } from '../shared/plans.js';
import type { TargetIndex } from '../shared/target-plan.js';
import type { Tools } from '../shared/tools.js';

const optionalText = z.string().optional();

export const comparePlanSchema = documentPlanSchema.extend({
  target: endpointSchema,
  compare: z.object({
    as: optionalText,
    sample: count.optional(),
    ignoreFields: z.array(z.string()),
    /** Which of the target's documents are read, with the batch field as the target has it. */
    selection: sourcePlanSchema.shape.selection,
    /** Whether every difference is stored, and not only the first hundred. */
    keepsFindings: z.boolean(),
  }),
  sliceBytes: count.optional(),
  /** For a sample: the source's documents in each batch. */
  sourceCounts: z.array(z.tuple([z.string(), count])),
  /** These are each run's choice. */
  outputCredentials: optionalText,
  report: optionalText,
  deletes: optionalText,
});

export type ComparePlan = z.infer<typeof comparePlanSchema>;
export type CompareState = GraphState<ComparePlan>;
export type CompareKind<Args, Output extends object> = TaskKind<ComparePlan, Args, Output, Tools>;

/** The target's name for the job's one index. Undefined if the documents may choose theirs. */
export function onlyIndexOf({ index, transform, pipelines, compare }: ComparePlan): string | undefined {
  const fixed = fixedNameOf(index.name);
  return fixed === undefined || transform || pipelines ? undefined : renamer(compare.as)(fixed);
}

/** Has the documents pass the pipelines that the target's index runs. The target simulates them, and stores nothing. */
export function targetPipelinesFor(
  { pipeline: requested, as = '{index}', index }: ValidCompareSpec,
  indexes: TargetIndex[],
  maxIndexes: number,
): Pick<ComparePlan, 'open' | 'pipelines'> {
  const [before = '', after = ''] = as.split('{index}');
  const templates = indexes.map(
    ({ name, settings }): IndexTemplate => ({
      name,
      patterns: [
        fixedNameOf(index) === undefined ? name.slice(before.length, name.length - after.length) : '*',
      ],
      priority: 0,
      kind: 'composable',
      mapping: {},
      settings: settingsWhere(settings, (key) => /^index\.(default|final)_pipeline$/.test(key)),
    }),
  );
  const names = [requested, ...templates.flatMap(({ settings }) => Object.values(settings))].filter(
    (name) => name !== undefined && name !== '_none',
  );
  if (names.length === 0) return {};
  const definitions = Object.fromEntries(names.map((name) => [name, {}]));
  return { open: { templates, maxIndexes }, pipelines: { requested, definitions } };
}
