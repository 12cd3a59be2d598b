import { invalidSpec, sum } from '@shardwright/base';
import { PLAN, SUCCESS, TEMPORARY } from '@shardwright/engine';
import { findInput, isRepository, selectionOf } from '@shardwright/inputs';
import { clusterInputOf, count, type ValidExportSpec } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { z } from 'zod';
import { fieldHintsOf } from '../shared/field-hints.js';
import { assertAllRead, inputChecksOf } from '../shared/input-checks.js';
import type { JobOperation } from '../shared/operation.js';
import { newPlan } from '../shared/plans.js';
import { adoptOldMarkers, forgetBatches } from './earlier-runs.js';
import { batchTask, exportTask } from './export-tasks.js';
import { batchesOf, type ExportPlan, exportPlanSchema, writeDefinitions, writeMarker } from './plan.js';

export const exportResultSchema = z.object({
  location: z.string(),
  /** False if batches are left, as after a run with `batch`. */
  isFinished: z.boolean(),
  /** In the batches that are done. One that was written during the export may be in the tail as well. */
  documents: count,
  /** `documents` is undefined for one that is not done. */
  batches: z.array(z.object({ name: z.string(), documents: count.optional() })),
  warnings: z.array(z.string()),
});

export interface ExportResult extends z.infer<typeof exportResultSchema> {
  batches: { name: string; documents: number | undefined }[];
}

/** export ─▶ batch ─▶ job commit */
export const exportOperation: JobOperation<ExportPlan, ValidExportSpec, ExportResult> = {
  name: 'export',
  planSchema: exportPlanSchema,

  async draft(store, { jobId, spec, signal }, existing) {
    const cluster = clusterInputOf(spec.input);
    if (
      !cluster &&
      !(await isRepository(spec.input, { credentials: spec.inputCredentials, patience: store.patience }))
    )
      throw invalidSpec(
        'export reads a cluster or a snapshot repository: --input http(s)://host[/prefix]/index, or the folder with its index-N.',
      );
    if (!cluster && spec.batch) throw invalidSpec('--batch is for a cluster as input. Leave it out.');
    if (spec.again && !spec.batch)
      throw invalidSpec('--again needs --batch. To export everything anew, use an empty folder.');
    if (cluster) selectionOf(spec, cluster);
    if (!existing) await assertEmpty(store);
    const hints = fieldHintsOf({ index: '' }, []);
    const {
      input,
      warnings,
      leftOut = [],
    } = await findInput({ spec: { ...spec, batch: undefined }, hints, store, existing, signal });
    return {
      plan: newPlan('export', jobId, input),
      warnings: [...warnings, ...leftOut],
    };
  },

  identityOf: () => ({}),
  mismatchMessage: ({ location }) =>
    `${location} holds an export of another source, query, field list or batching. Use an empty folder.`,
  withChoices: (plan, { batch, readers }) => ({ ...plan, batches: batch, readers }),
  isPaced: ({ source }) => source !== undefined,

  async prepare(job, { again, batch = [] }) {
    const names = batchesOf({ job }).map(({ name }) => name);
    const unknown = batch.find((name) => !names.includes(name));
    if (unknown !== undefined)
      throw invalidSpec(`The export has no batch ${unknown}. It has ${names.join(', ')}.`);
    await writeDefinitions(job, '');
    if (again) await forgetBatches(job, batch);
    if (job.plan.hasOldMarkers) await adoptOldMarkers(job);
  },

  kindsOf: (plan) => [...inputChecksOf(plan), exportTask, batchTask],
  marker: SUCCESS,
  // The marker holds only a count, so the result always comes from the manifests.
  readResult: async () => undefined,

  async publish(state) {
    const { store } = state.job;
    assertAllRead(state, state.all(exportTask));
    const batches = state
      .derive(batchesOf)
      .map(({ name }, number) => ({ name, documents: state.find(batchTask, number)?.documents }));
    const documents = sum(batches.map((batch) => batch.documents ?? 0));
    const isFinished = batches.every((batch) => batch.documents !== undefined);
    if (isFinished) await writeMarker(store, SUCCESS, documents);
    return { location: store.location, isFinished, documents, batches, warnings: [] };
  },
};

/** Whatever else is there would be read as part of the export. */
async function assertEmpty(store: Store): Promise<void> {
  for await (const { key } of store.list('')) {
    if (key === PLAN || key.startsWith(`${TEMPORARY}/probe/`)) continue;
    throw invalidSpec(`${store.location} holds other files, such as ${key}. Export into an empty folder.`);
  }
}
