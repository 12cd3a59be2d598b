import { pipeline, Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import {
  canonicalJson,
  invalidSpec,
  mapConcurrently,
  type RunOptions,
  ShardwrightError,
  silentLogger,
  stringifyJson,
  sum,
} from '@shardwright/base';
import {
  askPace,
  bookInMemory,
  EXPORTED_INDEXES,
  Pacer,
  persevere,
  planSource,
  readPace,
  readSlice,
  type Slice,
  type SliceReader,
  selectionOf,
  sliceSchema,
  sourceIdentityOf,
  sourcePlanSchema,
  TAIL,
} from '@shardwright/inputs';
import { count, encodeRecord, readRecord, SUCCESS } from '@shardwright/job';
import { type Cluster, connect, sourceAccess } from '@shardwright/opensearch';
import { clusterInputOf, type ValidExportSpec } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { z } from 'zod';

const PLAN = '_job/export.json';
const NEWEST = { newest: 1 };
/** Even so, packing takes more time than all the rest. */
const GZIP_LEVEL = 1;

const formatVersion = z.literal(1);
const planSchema = z.object({ formatVersion, source: sourcePlanSchema, slices: z.array(sliceSchema) });
/** Of a part, a batch or the whole export. */
const markerSchema = z.object({ formatVersion, documents: count });

type ExportPlan = z.infer<typeof planSchema>;

export interface ExportResult {
  location: string;
  /** False if batches are left, as after a run with `batch`. */
  isFinished: boolean;
  /** In the batches that are done. One that was written during the export may be in the tail as well. */
  documents: number;
  /** `documents` is undefined for one that is not done. */
  batches: { name: string; documents: number | undefined }[];
  warnings: string[];
}

export function readExportPlan(store: Store): Promise<ExportPlan | undefined> {
  return readRecord(store, PLAN, planSchema, NEWEST);
}

/** Copies a cluster's documents into files, batch after batch. Run again, it does what is left. */
export async function exportInto(
  store: Store,
  spec: ValidExportSpec,
  options: RunOptions,
): Promise<ExportResult> {
  const { signal = new AbortController().signal, logger = silentLogger, onProgress } = options;
  const input = clusterInputOf(spec.input);
  if (!input) throw invalidSpec('export reads a cluster: --input http(s)://host[/prefix]/index.');
  if (spec.again && !spec.batch)
    throw invalidSpec('--again needs --batch. To export everything anew, use an empty folder.');
  // The plan is for all batches, whichever this run takes.
  const request = { expression: input.indexes, selection: { ...selectionOf(spec, input), batch: undefined } };
  const cluster = await connect('source', input.url, sourceAccess(spec));
  try {
    const { plan, warnings } = await openPlan(store, cluster, spec, request, signal);
    const names = [...new Set(plan.slices.map(({ batch }) => batch))];
    const unknown = spec.batch?.find((name) => !names.includes(name));
    if (unknown !== undefined)
      throw invalidSpec(`The export has no batch ${unknown}. It has ${names.join(', ')}.`);
    await askPace(store, spec);
    if (spec.again) {
      // The markers go first. The tail goes too, since it must be read after every other slice.
      await store.remove(SUCCESS);
      for (const name of [TAIL, ...(spec.batch ?? [])])
        await store.remove(`${name}/${SUCCESS}`).then(() => store.removeFolder(name));
    }

    const reader = {
      cluster,
      source: plan.source,
      pacer: new Pacer(() => readPace(store), bookInMemory(), logger),
      signal,
    };
    const done = new Map(
      await mapConcurrently(
        names,
        { limit: 16, signal },
        async (name) => [name, await markedIn(store, `${name}/${SUCCESS}`)] as const,
      ),
    );
    const total = sum(plan.slices.map(({ bytes }) => bytes));
    let bytesDone = sum(plan.slices.map(({ batch, bytes }) => (done.get(batch) === undefined ? 0 : bytes)));
    for (const name of names) {
      const isWanted =
        name === TAIL
          ? names.every((other) => other === TAIL || done.get(other) !== undefined)
          : (spec.batch?.includes(name) ?? true);
      if (!isWanted || done.get(name) !== undefined) continue;
      onProgress?.({ stage: 'export', done: bytesDone, total, unit: 'bytes' });
      const onPart = ({ bytes }: Slice) => {
        bytesDone += bytes;
        onProgress?.({ stage: 'export', done: bytesDone, total, unit: 'bytes' });
      };
      done.set(name, await exportBatch(store, plan, name, reader, { readers: spec.readers ?? 4, onPart }));
    }
    const documents = sum([...done.values()].map((documents) => documents ?? 0));
    const isFinished = done.get(TAIL) !== undefined;
    if (isFinished) await mark(store, SUCCESS, documents);
    return {
      location: store.location,
      isFinished,
      documents,
      batches: names.map((name) => ({ name, documents: done.get(name) })),
      warnings,
    };
  } finally {
    await cluster.close();
  }
}

async function openPlan(
  store: Store,
  cluster: Cluster,
  spec: ValidExportSpec,
  request: Pick<ExportPlan['source'], 'expression' | 'selection'>,
  signal: AbortSignal,
) {
  let plan = await readExportPlan(store);
  let warnings: string[] = [];
  if (!plan) {
    // Whatever else is there would be read as part of the export.
    for await (const { key } of store.list('')) {
      if (key !== PLAN)
        throw invalidSpec(
          `${store.location} holds other files, such as ${key}. Export into an empty folder.`,
        );
    }
    const planned = await planSource(cluster, {
      ...request,
      access: sourceAccess(spec),
      sliceBytes: spec.splitBytes,
      signal,
    });
    const fresh = { formatVersion: 1 as const, source: planned.source, slices: planned.slices };
    plan = (await store.create(PLAN, encodeRecord(fresh))) ? fresh : ((await readExportPlan(store)) ?? fresh);
    warnings = [...planned.warnings, ...planned.leftOut];
  }
  if (
    canonicalJson(sourceIdentityOf(plan.source)) !==
    canonicalJson(sourceIdentityOf({ ...request, url: cluster.url }))
  ) {
    throw new ShardwrightError(
      'SPEC_MISMATCH',
      `${store.location} holds an export of another source, query, field list or batching. Use an empty folder.`,
    );
  }
  await writeDefinitions(store, plan, '');
  return { plan, warnings };
}

/** In the form of the reply of GET /index. Each batch has a copy, so that it can be built alone. */
function writeDefinitions(store: Store, { source }: ExportPlan, folder: string): Promise<void> {
  const reply = Object.fromEntries(source.definitions.map(({ index, body }) => [index, body]));
  return store.write(folder + EXPORTED_INDEXES, Buffer.from(`${stringifyJson(reply)}\n`));
}

async function exportBatch(
  store: Store,
  plan: ExportPlan,
  batch: string,
  reader: SliceReader,
  { readers, onPart }: { readers: number; onPart(slice: Slice): void },
) {
  await writeDefinitions(store, plan, `${batch}/`);
  const slices = [...plan.slices.filter((slice) => slice.batch === batch).entries()];
  const counts = await mapConcurrently(
    slices,
    { limit: readers, signal: reader.signal },
    async ([number, slice], signal) => {
      const name = `part-${String(number).padStart(6, '0')}`;
      const marker = `${batch}/_parts/${name}.json`;
      let documents = await markedIn(store, marker);
      if (documents === undefined) {
        documents = await persevere(
          () => writePart(store, `${batch}/${name}.jsonl.gz`, { ...reader, signal }, slice),
          signal,
          3,
        );
        await mark(store, marker, documents);
      }
      onPart(slice);
      return documents;
    },
  );
  await mark(store, `${batch}/${SUCCESS}`, sum(counts));
  return sum(counts);
}

/** The file appears only once the slice's count has been checked. */
async function writePart(store: Store, key: string, reader: SliceReader, slice: Slice): Promise<number> {
  let documents = 0;
  async function* lines(): AsyncIterable<Buffer> {
    for await (const page of readSlice(reader, slice)) {
      documents += page.documents;
      yield page.bytes;
    }
  }
  const packer = createGzip({ level: GZIP_LEVEL, chunkSize: 256 * 1024 });
  // A failure of the reading comes out of the write.
  const ended = new Promise((resolve) =>
    pipeline(Readable.from(lines(), { highWaterMark: 1 }), packer, resolve),
  );
  await store.write(key, packer).finally(() => {
    packer.destroy();
    return ended;
  });
  return documents;
}

async function markedIn(store: Store, key: string): Promise<number | undefined> {
  return (await readRecord(store, key, markerSchema, NEWEST))?.documents;
}

function mark(store: Store, key: string, documents: number): Promise<void> {
  const marker = { formatVersion: 1, documents };
  return store.write(key, encodeRecord(marker));
}
