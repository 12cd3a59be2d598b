import { z } from 'zod';
import { checked, plainObject, text } from './field-types.js';
import { patternProblem } from './name-pattern.js';

const fields = z.array(text, 'must be a list of fields').min(1, 'must not be empty');
/** An integer past 2^53 is a BigInt, which JSON Schema has no word for. */
const scalarOf = <Type>(rule: string, ...types: string[]) =>
  z.unknown().refine((value) => types.includes(value === null ? 'null' : typeof value), rule) as z.ZodType<
    Type,
    Type
  >;
const scalar = scalarOf<string | number | bigint | boolean | null>(
  'must be a plain value',
  'string',
  'number',
  'bigint',
  'boolean',
  'null',
);
const bound = scalarOf<string | number | bigint>('must be a number or a text', 'string', 'number', 'bigint');

const filterSchema = z
  .strictObject({
    field: text,
    equals: scalar.optional(),
    in: z.array(scalar).optional(),
    exists: z.boolean().optional(),
    gt: bound.optional(),
    gte: bound.optional(),
    lt: bound.optional(),
    lte: bound.optional(),
    not: z.boolean().optional(),
  })
  .refine(
    ({ field: _, not: __, ...tests }) => Object.values(tests).some((test) => test !== undefined),
    'needs equals, in, exists, gt, gte, lt or lte',
  );

export const stepSchema = z
  .strictObject({
    include: fields.optional(),
    exclude: fields.optional(),
    rename: plainObject<string>(
      'must give each field its new name',
      (name) => typeof name === 'string' && name !== '',
    ).optional(),
    set: plainObject('must give each field its value').optional(),
    filter: filterSchema.optional(),
    id: checked(patternProblem).optional(),
    routing: checked(patternProblem).optional(),
  })
  .refine(
    (step) => Object.keys(step).length === 1,
    'must be one of include, exclude, rename, set, filter, id and routing',
  );

/** One declarative change to each document. It has exactly one key. */
export type Step = z.infer<typeof stepSchema>;
export type Filter = z.infer<typeof filterSchema>;
