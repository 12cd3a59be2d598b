import { canonicalJson } from '@shardwright/base';
import { type ScratchIndex, type Sidecar, slowerOf, type Writer } from '@shardwright/opensearch';
import type { IndexDefinition } from '@shardwright/spec';
import type { Attempt } from '../attempt.js';
import type { Plan } from '../plan.js';
import { withAnalysisFiles } from '../sidecar-needs.js';
import { buildSettings } from './build-settings.js';
import type { SlowWay } from './slow-ways.js';

/** Creates a one-shard index to load, and returns the alias that takes its writes. */
export async function createShardIndex(
  { job }: Pick<Attempt, 'job'>,
  sidecar: Sidecar,
  scratch: ScratchIndex,
  { mapping, settings }: IndexDefinition,
  writer: Writer = 'stock',
): Promise<string> {
  const alias = `${scratch.name}-writes`;
  await scratch.create({
    settings: {
      ...buildSettings(await withAnalysisFiles(job.plan, sidecar, settings), sidecar.version),
      ...(writer !== 'stock' && { 'index.shardwright.direct': true }),
      ...(writer === 'columns' && { 'index.store.type': 'shardwright_scratch' }),
    },
    mappings: mapping,
    aliases: { [alias]: {} },
  });
  return alias;
}

/** The fastest that the job allows, the sidecar has and the mapping can take. */
export function writerFor(
  plan: Plan,
  sidecar: Sidecar,
  { mapping }: IndexDefinition,
): { writer: Writer; slowWays: SlowWay[] } {
  const writer = slowerOf(sidecar.writer, plan.writer);
  if (!canonicalJson(mapping).includes('"type":"semantic"')) return { writer, slowWays: [] };
  const reason = 'has a semantic field, which only _bulk fills';
  return { writer: 'stock', slowWays: writer === 'columns' ? [{ way: 'shard', reason, count: 1 }] : [] };
}
