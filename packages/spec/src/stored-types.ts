// The plain values of stored records.

import { z } from 'zod';

export const count = z.int().nonnegative();
export const jsonObject = z.record(z.string(), z.unknown());
export const indexSettings = z.record(z.string(), z.union([z.string(), z.array(z.string())]));
