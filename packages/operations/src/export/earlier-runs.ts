import { mapConcurrently } from '@shardwright/base';
import {
  encodeRecord,
  type Job,
  JobState,
  manifestFor,
  manifestKey,
  readRecord,
  SUCCESS,
  stepsFolder,
  type Task,
  taskIdOf,
} from '@shardwright/engine';
import { TAIL } from '@shardwright/inputs';
import { z } from 'zod';
import { batchTask, exportTask } from './export-tasks.js';
import { batchesOf, documentCount, type ExportPlan, fileNameOf } from './plan.js';

const oldMarker = documentCount.extend({ formatVersion: z.literal(1) });

/** Takes batches out of the export, so that they are read anew. The tail goes too, since it must be read after them. */
export async function forgetBatches(job: Job<ExportPlan>, names: string[]): Promise<void> {
  const { store } = job;
  // What says that something is done goes before that thing, in case this is cut short.
  await store.remove(SUCCESS);
  for (const [number, { name, splits }] of [...batchesOf({ job }).entries()].reverse()) {
    if (name !== TAIL && !names.includes(name)) continue;
    await store.remove(`${name}/${SUCCESS}`);
    await store.removeFolder(`${name}/_parts`);
    await store.remove(manifestKey(taskIdOf({ kind: batchTask.name, number })));
    await mapConcurrently(splits, { limit: 16 }, async (split) => {
      const task = { kind: exportTask.name, number: split };
      await store.removeFolder(stepsFolder(task));
      await store.remove(manifestKey(taskIdOf(task)));
    });
    await store.removeFolder(name);
  }
}

/** Before format 4, a marker beside each file said that it was done. Each becomes the manifest of its task. */
export async function adoptOldMarkers(job: Job<ExportPlan>): Promise<void> {
  const state = await new JobState(job).refresh();
  const adopt = async (task: Task, key: string) => {
    const marker = state.has(task) ? undefined : await readRecord(job.store, key, oldMarker, { newest: 1 });
    if (!marker) return;
    const manifest = manifestFor(
      job,
      task,
      { attempt: 'earlier', elapsedMs: 0 },
      { documents: marker.documents },
    );
    await job.store.create(manifestKey(manifest.task), encodeRecord(manifest));
  };
  for (const [number, { name, splits }] of batchesOf({ job }).entries()) {
    await mapConcurrently([...splits.entries()], { limit: 16 }, ([place, split]) =>
      adopt({ kind: exportTask.name, number: split }, `${name}/_parts/${fileNameOf(place)}.json`),
    );
    await adopt({ kind: batchTask.name, number }, `${name}/${SUCCESS}`);
  }
}
