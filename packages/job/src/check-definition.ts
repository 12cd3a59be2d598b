import { hasStatus } from '@shardwright/cluster';
import { invalidSpec } from '@shardwright/core';
import { refuseMatchingTemplates, type Sidecar } from '@shardwright/sidecar';
import { isBlock, settingsWhere } from '@shardwright/spec';
import { withScratchIndex } from './attempt.js';
import type { OutputOf } from './manifests.js';
import type { Job } from './plan.js';

/** The check stage: has OpenSearch judge the mapping and settings before any input is read. */
export function checkDefinition(
  attempt: { id: string; job: Job; signal: AbortSignal | undefined },
  sidecar: Sidecar,
): Promise<OutputOf<'check'>> {
  const { name, mapping, settings } = attempt.job.plan.index;
  const unallocated = {
    ...settingsWhere(
      settings,
      (key, value) => !isBlock(key, value) && key !== 'index.write.wait_for_active_shards',
    ),
    'index.routing.allocation.enable': 'none',
  };
  return withScratchIndex(attempt, sidecar, async (index) => {
    await refuseMatchingTemplates(sidecar, index.name, attempt.signal);
    await index.create({ settings: unallocated, mappings: mapping }, 'nothing').catch((error) => {
      // Some mistakes in a mapping come back as a 500.
      if (!hasStatus(error, 400, 500)) throw error;
      const reason = error.reason.replaceAll(index.name, () => name);
      throw invalidSpec(`OpenSearch ${sidecar.version} refuses the mapping or settings: ${reason}.`);
    });
    return { kind: 'check', components: sidecar.components };
  });
}
