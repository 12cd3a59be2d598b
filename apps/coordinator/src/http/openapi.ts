import { z } from 'zod';

export function jsonSchemaOf(schema: z.ZodType, description?: string) {
  const { $schema: _, ...body } = z.toJSONSchema(schema, { io: 'input' });
  return { ...body, ...(description && { description }) };
}

export function replies(success: z.ZodType, status = 200) {
  const error = z.object({ error: z.object({ code: z.string(), message: z.string() }) });
  return { [status]: jsonSchemaOf(success, 'Done'), default: jsonSchemaOf(error, 'Refused or failed') };
}
