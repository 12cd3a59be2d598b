import { defineIndex } from '@shardwright/documents';
import type { Sidecar } from '@shardwright/opensearch';
import { exampleNameOf } from '@shardwright/spec';
import { z } from 'zod';
import { partitionTasks } from '../../shared/shuffle/partition-task.js';
import { type OutputOf, TEMPLATES } from '../manifests.js';
import { type IndexRef, indexAt, indexNumbered, jobIndexes, ofIndex, refOf } from '../outline.js';
import { withPipelines } from '../partition/sidecar-pipelines.js';
import type { BuildAttempt, BuildKind } from '../plan.js';
import { withScratchIndex } from '../scratch.js';
import { checkPlacement, createEmpty, snapshotTemplate } from './snapshot-template.js';

/**
 * Snapshots an empty index with the user's settings and mapping, which also has OpenSearch judge them. Its metadata
 * becomes the result's, and the built shards are put in place of its empty ones.
 */
export const templateTask: BuildKind<IndexRef, OutputOf<typeof TEMPLATES>> = {
  ...TEMPLATES,
  tasks: (state) => state.derive(jobIndexes)?.map(({ number }) => number),
  waitsFor: ({ open }) => (open ? [checkTask, partitionTasks] : []),
  needs: () => ({ sidecar: true }),
  describe: (state, number) => `The template${ofIndex(state, indexNumbered(state, number))}`,
  argsOf: (state, number) => refOf(indexNumbered(state, number)),

  async run(attempt, ref, tools) {
    const [sidecar, index] = [tools.sidecar(), indexAt(attempt.job.plan, ref)];
    await checkPlacement(attempt, sidecar, index);
    return { components: sidecar.components, ...(await snapshotTemplate(attempt, sidecar, index)) };
  },
};

/** For a job whose indexes are known only once its input is read: finds a wrong spec before that. */
export const checkTask: BuildKind<null, object> = {
  name: 'check',
  output: z.object({}),
  tasks: () => [0],
  waitsFor: () => [],
  needs: () => ({ sidecar: true }),
  describe: () => 'The check of the mapping',
  argsOf: () => null,

  run: (attempt, _, tools) => checkDefinition(attempt, tools.sidecar()).then(() => ({})),
};

export async function checkDefinition(attempt: BuildAttempt, sidecar: Sidecar): Promise<void> {
  const { plan } = attempt.job;
  const index = defineIndex(plan, exampleNameOf(plan.index.name), new Map());
  await checkPlacement(attempt, sidecar, index);
  await withScratchIndex(attempt, sidecar, (scratch) =>
    createEmpty(attempt, sidecar, scratch, { ...index, name: plan.index.name }, 'nothing'),
  );
  if (plan.pipelines) await withPipelines(attempt, sidecar, async () => {});
}
