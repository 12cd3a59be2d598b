import { type Attempt, type GraphState, readManifest } from '@shardwright/engine';
import { type LineFinder, lineFinder } from '@shardwright/inputs';
import { count } from '@shardwright/spec';
import { z } from 'zod';
import type { BasePlan } from '../plans.js';

/** A load that is not sorted first reads its splits in tasks of its own kind. */
const READERS = ['partition', 'load'].map((name) => ({
  name,
  output: z.object({ lines: z.array(count).optional() }),
}));

/** For an attempt, which reads the line counts of earlier splits only once it must name a line. */
export function linesFor({ job }: Pick<Attempt<BasePlan>, 'job'>): LineFinder {
  return lineFinder(job, async (split) => {
    for (const kind of READERS) {
      const manifest = await readManifest(job, kind, split);
      if (manifest) return manifest.lines;
    }
    return undefined;
  });
}

export function linesIn(state: GraphState<BasePlan>): LineFinder {
  return lineFinder(state.job, async (split) =>
    READERS.map((kind) => state.find(kind, split)?.lines).find(Boolean),
  );
}
