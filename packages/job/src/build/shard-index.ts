import { canonicalJson } from '@shardwright/core';
import type { ScratchIndex, Sidecar, Writer } from '@shardwright/sidecar';
import type { IndexDefinition } from '@shardwright/spec';
import type { Attempt } from '../attempt.js';
import { withAnalysisFiles } from '../sidecar-needs.js';
import { buildSettings } from './build-settings.js';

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
      ...(writer === 'direct' && { 'index.shardwright.direct': true }),
    },
    mappings: mapping,
    aliases: { [alias]: {} },
  });
  return alias;
}

/** A semantic field is filled by an ingest step that only _bulk runs. */
export function writerFor(sidecar: Sidecar, { mapping }: IndexDefinition): Writer {
  return canonicalJson(mapping).includes('"type":"semantic"') ? 'stock' : sidecar.writer;
}
