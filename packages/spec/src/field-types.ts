import { isJsonObject, type JsonObject } from '@shardwright/base';
import { z } from 'zod';

export const text = z.string().min(1, 'must not be empty');

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER) {
  const bounds = most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`;
  const rule = `must be a whole number ${bounds}`;
  return z.int(rule).min(least, rule).max(most, rule);
}

export function oneOf<const Values extends readonly [string, ...string[]]>(values: Values) {
  return z.enum(values, `must be one of ${values.map((value) => `"${value}"`).join(', ')}`);
}

/** An object that is taken as it is. zod's own would drop a key named __proto__. */
export function plainObject<Value = unknown>(rule: string, holds: (value: unknown) => boolean = () => true) {
  const isValid = (value: unknown) => isJsonObject(value) && Object.values(value as JsonObject).every(holds);
  return z.unknown().refine(isValid, rule).meta({ type: 'object' }) as unknown as z.ZodType<
    Record<string, Value>,
    Record<string, Value>
  >;
}

/** For a string whose rule is a function that says what is wrong with it. */
export function checked(problemOf: (value: string) => string | undefined) {
  return z.string().superRefine((value, context) => {
    const problem = problemOf(value);
    if (problem) context.addIssue(problem);
  });
}
