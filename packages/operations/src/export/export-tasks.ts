import { pipeline, Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import { itemAt, sum } from '@shardwright/base';
import {
  type Attempt,
  discard,
  type GraphState,
  isCommitted,
  overtaken,
  Steps,
  SUCCESS,
  type TaskKind,
} from '@shardwright/engine';
import {
  bytesOfSplit,
  EXPORTED_INDEXES,
  inputBytesOf,
  jsonBytesOf,
  readPlannedSlice,
  readSplitAsHits,
  TAIL,
} from '@shardwright/inputs';
import { count } from '@shardwright/spec';
import { copyChecked } from '@shardwright/storage';
import { z } from 'zod';
import { inputChecksOf } from '../shared/input-checks.js';
import { afterEarlySplits, splitTasks } from '../shared/split-tasks.js';
import { inputAccessOf, type Tools } from '../shared/tools.js';
import {
  batchesOf,
  documentCount,
  type ExportBatch,
  type ExportPlan,
  fileNameOf,
  writeDefinitions,
  writeMarker,
} from './plan.js';

/** Even so, packing takes more time than all the rest. */
const GZIP_LEVEL = 1;

/** `lines` is by piece, for an input that counts its records. */
const exportOutput = documentCount.extend({ lines: z.array(count).optional() });

type ExportKind<Args> = TaskKind<ExportPlan, Args, z.infer<typeof exportOutput>, Tools>;

const readSliceSchema = exportOutput.extend({ key: z.string(), size: count });

/** Copies one slice into a file of its batch. */
export const exportTask: ExportKind<{ batch: string; file: string }> = {
  ...splitTasks('export'),
  name: 'export',
  output: exportOutput,
  tasks: (state) => state.derive(wantedBatches).flatMap((number) => batchAt(state, number).splits),
  waitsFor: inputChecksOf,
  mayStart: afterEarlySplits('export'),
  mostAtOnce: ({ readers }) => readers,
  needs: () => ({ split: true }),

  argsOf(state, split) {
    const { name = '', splits = [] } =
      state.derive(batchesOf).find((batch) => batch.splits.includes(split)) ?? {};
    return { batch: name, file: `${fileNameOf(splits.indexOf(split))}.jsonl.gz` };
  },

  // Two readings of a live slice may differ, so a step decides whose it is before any file appears in the export.
  async run(attempt, { batch, file }, tools) {
    const { job, task } = attempt;
    const { store } = job;
    const steps = await Steps.open(attempt, readSliceSchema);
    if (
      steps.count === 0 &&
      !(await steps.commit(await saveSlice(attempt, `${steps.folder}/${file}`, tools)))
    )
      await discard(store, steps.folder, attempt.logger);
    const { key, size, documents, lines } = await steps.read(0);
    // Job commit removes the steps, so the one that was read counts only if the task is still open.
    if (await isCommitted(store, task)) throw overtaken();
    if ((await store.size(`${batch}/${EXPORTED_INDEXES}`)) === undefined)
      await writeDefinitions(job, `${batch}/`);
    await copyChecked(store, { from: key, to: `${batch}/${file}`, size });
    await store.remove(key);
    return { documents, lines };
  },
};

/** Marks a batch as done, so that it can be built while the others are still being read. */
export const batchTask: ExportKind<{ name: string; documents: number }> = {
  name: 'batch',
  output: documentCount,
  tasks: (state) => state.derive(wantedBatches),
  waitsFor: () => [],
  mayStart: (state, number) => batchAt(state, number).splits.every((split) => state.find(exportTask, split)),
  needs: () => ({}),
  describe: (state, number) => `Batch ${batchAt(state, number).name}`,

  argsOf(state, number) {
    const { name, splits } = batchAt(state, number);
    return { name, documents: sum(splits.map((split) => state.get(exportTask, split).documents)) };
  },

  async run({ job }, { name, documents }) {
    await writeMarker(job.store, `${name}/${SUCCESS}`, documents);
    return { documents };
  },
};

function batchAt(state: GraphState<ExportPlan>, number: number): ExportBatch {
  return itemAt(state.derive(batchesOf), number);
}

/** The tail must be read after every other slice, so it is wanted only by a run that leaves no batch undone. */
function wantedBatches(state: GraphState<ExportPlan>): number[] {
  const all = state.derive(batchesOf);
  const isChosen = ({ name }: ExportBatch) => state.job.plan.batches?.includes(name) ?? true;
  const isLastRun = all.every(
    (batch, number) => batch.name === TAIL || isChosen(batch) || state.find(batchTask, number),
  );
  return all.flatMap((batch, number) => ((batch.name === TAIL ? isLastRun : isChosen(batch)) ? number : []));
}

/** The file appears only once the slice's count has been checked. */
async function saveSlice(
  attempt: Attempt<ExportPlan>,
  key: string,
  tools: Tools,
): Promise<z.infer<typeof readSliceSchema>> {
  const { job, task } = attempt;
  const { plan } = job;
  const access = inputAccessOf(attempt, tools);
  const counts: number[] = [];
  const hits = plan.snapshot
    ? readSplitAsHits(plan, task.number, access, counts)
    : readPlannedSlice(plan, itemAt(plan.files, task.number), access);
  const size = bytesOfSplit(itemAt(plan.splits, task.number));
  const packing = inputBytesOf(plan) / jsonBytesOf(plan);
  const totals = { documents: 0, bytes: 0, size: 0 };
  async function* lines(): AsyncIterable<Buffer> {
    for await (const { documents, bytes } of hits) {
      totals.documents += documents;
      totals.bytes += bytes.length;
      attempt.onProgress(Math.min(Math.round(totals.bytes * packing), size));
      yield bytes;
    }
  }
  const packer = createGzip({ level: GZIP_LEVEL, chunkSize: 256 * 1024 });
  // A failure of the reading comes out of the write.
  const ended = new Promise((resolve) =>
    pipeline(Readable.from(lines(), { highWaterMark: 1 }), packer, resolve),
  );
  async function* packed(): AsyncIterable<Buffer> {
    for await (const chunk of packer) {
      totals.size += chunk.length;
      yield chunk;
    }
  }
  await job.store.write(key, packed()).finally(() => {
    packer.destroy();
    return ended;
  });
  return { key, size: totals.size, documents: totals.documents, ...(plan.snapshot && { lines: counts }) };
}
