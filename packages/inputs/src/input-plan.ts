import { itemAt, sum } from '@shardwright/base';
import { count, readOptionsSchema } from '@shardwright/spec';
import { z } from 'zod';
import { sliceSchema, sourcePlanSchema } from './cluster/source-plan.js';
import { expansionOf } from './files/formats/formats.js';
import { readingSchema } from './files/reading.js';
import { segmentSchema, snapshotPlanSchema } from './snapshot/snapshot-plan.js';

/** The part of a job's plan that says what is read, and how it is shared out. */
export const inputPlanSchema = z.object({
  inputKind: z.string(),
  inputCredentials: z.string().optional(),
  /** As the spec had them. `readings` is what came of them. */
  readOptions: readOptionsSchema.optional(),
  readings: z.array(readingSchema),
  source: sourcePlanSchema.optional(),
  snapshot: snapshotPlanSchema.optional(),
  /** What the input consists of. Only its kind knows how to turn each into bytes. */
  files: z.array(
    z.object({
      location: z.string(),
      size: count,
      revision: z.string(),
      reading: count,
      /** From its key=value folders. */
      fields: z.array(z.tuple([z.string(), z.string()])).optional(),
      /** Of a cluster. */
      slice: sliceSchema.optional(),
      /** Of a snapshot. */
      segment: segmentSchema.optional(),
      /** Of an iterable: its copy in the job's folder. */
      key: z.string().optional(),
    }),
  ),
  splits: z.array(z.array(z.object({ file: count, start: count, end: count, line: count.optional() }))),
});

export type InputPlan = z.infer<typeof inputPlanSchema>;
export type PlannedFile = InputPlan['files'][number];

export function inputBytesOf({ files }: Pick<InputPlan, 'files'>): number {
  return sum(files.map(({ size }) => size));
}

/** A guess, unless every file is JSON as it is stored. */
export function jsonBytesOf({ files, readings }: Pick<InputPlan, 'files' | 'readings'>): number {
  const expansions = readings.map(expansionOf);
  return sum(
    files.map(({ size, reading, segment }) => segment?.jsonBytes ?? size * itemAt(expansions, reading)),
  );
}

export function filesOfSplit({ files, splits }: InputPlan, split: number): PlannedFile[] {
  return itemAt(splits, split).map(({ file }) => itemAt(files, file));
}
