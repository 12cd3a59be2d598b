import { canonicalJson } from '@shardwright/base';
import {
  createSeeded,
  route,
  type ScratchIndex,
  type Sidecar,
  slowerOf,
  type Writer,
} from '@shardwright/opensearch';
import type { IndexDefinition } from '@shardwright/spec';
import type { BuildAttempt, BuildPlan } from '../plan.js';
import { withAnalysisFiles } from '../sidecar-needs.js';
import { buildSettings } from './build-settings.js';
import type { SlowWay } from './slow-ways.js';

/** Creates a one-shard index to load, and returns the alias that takes its writes. */
export async function createShardIndex(
  { job, signal }: Pick<BuildAttempt, 'job' | 'signal'>,
  sidecar: Sidecar,
  scratch: ScratchIndex,
  { mapping, settings }: IndexDefinition,
  { writer = 'stock', firstSeqNo = 0 }: { writer?: Writer; firstSeqNo?: number | undefined } = {},
): Promise<string> {
  const alias = `${scratch.name}-writes`;
  const body = {
    settings: {
      ...buildSettings(await withAnalysisFiles(job.plan, sidecar, settings), sidecar.version),
      ...(writer !== 'stock' && { 'index.shardwright.direct': true }),
      ...(writer === 'columns' && { 'index.store.type': 'shardwright_scratch' }),
    },
    mappings: mapping,
  };
  if (firstSeqNo === 0) await scratch.create({ ...body, aliases: { [alias]: {} } });
  else {
    await createSeeded(sidecar, scratch, { body, firstSeqNo, signal });
    await scratch.call('PUT', route`/_alias/${alias}`);
  }
  return alias;
}

/** The fastest that the job allows, the sidecar has and the mapping can take. */
export function writerFor(
  plan: BuildPlan,
  sidecar: Sidecar,
  { mapping }: IndexDefinition,
): { writer: Writer; slowWays: SlowWay[] } {
  const writer = slowerOf(sidecar.writer, plan.writer);
  if (!canonicalJson(mapping).includes('"type":"semantic"')) return { writer, slowWays: [] };
  const reason = 'has a semantic field, which only _bulk fills';
  return { writer: 'stock', slowWays: writer === 'columns' ? [{ way: 'shard', reason, count: 1 }] : [] };
}
