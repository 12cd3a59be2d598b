import { itemAt, type Logger, mapConcurrently, range, sum } from '@shardwright/base';
import {
  actionOf,
  addUp,
  assertWithinIndexLimit,
  type DefinedIndex,
  defineIndex,
  type IndexSizes,
  PartitionThreads,
  type Reject,
  type Spill,
  type SpilledRecord,
  shardOfRecord,
  sourceOf,
} from '@shardwright/documents';
import { type Job, ManifestReader, newAttemptId, TEMPORARY } from '@shardwright/engine';
import { comparePositions, describePlace, inputBytesOf, inputKindOf, unitOf } from '@shardwright/inputs';
import type { Sidecar } from '@shardwright/opensearch';
import { fixedNameOf } from '@shardwright/spec';
import { readSplit } from '../../shared/read-split.js';
import type { RejectLog } from '../../shared/rejects/reject-log.js';
import { recordsIn } from '../../shared/shuffle/read-bands.js';
import type { Clusters } from '../../shared/tools.js';
import { withSimulation } from '../partition/build-partition-task.js';
import type { BuildAttempt, BuildPlan } from '../plan.js';
import { withScratchIndex } from '../scratch.js';
import { BulkSender, batchOf } from '../shard/bulk-sender.js';
import { segmentsOf } from '../shard/load-shard.js';
import { createShardIndex } from '../shard/shard-index.js';
import { refusalOf } from '../template/snapshot-template.js';
import { checkDefinition } from '../template/template-task.js';
import { placementWarnings } from '../warnings.js';
import type { DryRunError, DryRunIndex, DryRunReport } from './report.js';
import { blocksOfIndex, chooseSample, type SampleSpill } from './sample.js';
import { slowWaysOf } from './slow-ways-of.js';

const SHOWN_DOCUMENTS = 5;
const SHOWN_ERRORS = 20;
const MOST_TRIED_INDEXES = 10;
const BULK_RECORDS = 2000;

export interface Trial {
  sidecar: Sidecar;
  clusters: Clusters;
  signal: AbortSignal;
  logger: Logger;
}

/** Takes a sample of the input through the real stages. The job's store must be scratch space. */
export async function tryOnSample(
  draft: Job<BuildPlan>,
  { sidecar, clusters, signal, logger }: Trial,
): Promise<DryRunReport> {
  const sample = chooseSample(draft.plan);
  const plan = { ...draft.plan, parts: undefined, splits: sample.splits.map(({ pieces }) => pieces) };
  const job = { ...draft, plan };
  const newAttempt = (): BuildAttempt => ({
    id: newAttemptId(),
    task: { kind: 'sample', number: 0 },
    job,
    folder: TEMPORARY,
    committed: new ManifestReader(job),
    rejects: { limit: 0, soFar: 0 },
    signal,
    logger,
    onProgress() {},
  });
  const rejects: Reject[] = [];
  const rejectLog = {
    add: async (reject: Reject) => void rejects.push({ ...reject, text: undefined }),
  };
  const partitioner = new PartitionThreads(0);
  const tools = { partitioner, clusters, sidecar: () => sidecar };
  const readAll = (sizes: IndexSizes | undefined) =>
    mapConcurrently([...sample.splits.entries()], { limit: 2, signal }, async ([split, { share }]) => {
      const attempt = newAttempt();
      const spills: SampleSpill[] = [];
      const use = {
        split,
        sizes,
        sampleBytes: sample.pieceBytes,
        rejects: sizes ? rejectLog : { async add() {} },
        onSpill: async (spill: Spill) => void spills.push({ ...spill, split }),
      };
      const read = await withSimulation(attempt, tools, (simulate) =>
        readSplit(attempt, tools, { ...use, simulate }),
      );
      // How many records of the input one of this sample stands for.
      const weight = (share * inputBytesOf(plan)) / read.bytesRead || 0;
      const recordsByIndex = new Map<string, number[]>();
      for (const { index, records } of spills.flatMap(({ sections }) => sections)) {
        recordsByIndex.set(index, recordsByIndex.get(index) ?? []);
        addUp(recordsByIndex.get(index) ?? [], records);
      }
      return { ...read, weight, spills, recordsByIndex };
    });

  try {
    await checkDefinition(newAttempt(), sidecar);
    const sizes: IndexSizes = new Map();
    for (const { sizes: found, weight } of plan.open?.shardBytes ? await readAll(undefined) : []) {
      for (const [name, bytes] of found) sizes.set(name, (sizes.get(name) ?? 0) + bytes * weight);
    }
    const splits = await readAll(sizes);
    const spills = splits.flatMap((split) => split.spills);
    const weightOf = ({ split }: { split: number }) => itemAt(splits, split).weight;
    const names = new Set(splits.flatMap(({ recordsByIndex }) => [...recordsByIndex.keys()]));
    assertWithinIndexLimit(plan, [...names]);
    const fixed = plan.layout ? plan.index.name : fixedNameOf(plan.index.name);
    if (names.size === 0 && fixed !== undefined) names.add(fixed);

    const sampled = [...names].sort().map((name) => {
      const index = defineIndex(plan, name, sizes);
      const shards = range(index.layout.shards).map((shard) =>
        sum(splits.map(({ recordsByIndex, weight }) => (recordsByIndex.get(name)?.[shard] ?? 0) * weight)),
      );
      return {
        index,
        shards,
        records: sum(splits.flatMap(({ recordsByIndex }) => recordsByIndex.get(name) ?? [])),
      };
    });
    const largest = sampled.toSorted((a, b) => b.records - a.records).slice(0, MOST_TRIED_INDEXES);
    const documents: DryRunReport['documents'] = [];
    const indexes = await mapConcurrently(
      sampled,
      { limit: 1, signal },
      async (one): Promise<DryRunIndex> => {
        const { index, shards, records } = one;
        const skew = Number((Math.max(...shards) / (sum(shards) / shards.length) || 1).toFixed(2));
        const known = { name: index.name, shards: shards.map(Math.round), skew, settings: index.settings };
        if (!largest.includes(one)) return known;
        const { mapping, bytes, firsts } = await load(newAttempt(), sidecar, index, spills, rejectLog);
        documents.push(
          ...firsts
            .slice(0, Math.ceil(SHOWN_DOCUMENTS / largest.length))
            .map((record) => describeDocument(index, record)),
        );
        const expectedBytes = Math.round((bytes * sum(shards)) / (records || 1));
        const slowWays = await slowWaysOf(newAttempt(), sidecar, { ...index, mapping }, spills);
        return { ...known, mapping, expectedBytes, ...(slowWays.length > 0 && { slowWays }) };
      },
    );

    const countOf = (some: DryRunIndex[]) => sum(some.map(({ shards }) => sum(shards)));
    const tried = indexes.filter(({ expectedBytes }) => expectedBytes !== undefined);
    const bytes = sum(splits.map(({ bytesRead }) => bytesRead));
    return {
      dryRun: true,
      opensearchVersion: plan.opensearchVersion,
      inputs: inputKindOf(plan).describe(plan),
      sample: {
        isWhole: bytes === inputBytesOf(plan) && splits.every(({ isCut }) => !isCut),
        bytes: Math.round(bytes),
        read: sum(splits.map(({ records, added }) => records + added)),
        dropped: sum(splits.map(({ dropped }) => dropped)),
        rejected: rejects.length,
      },
      expected: {
        read: Math.round(sum(splits.map(({ records, added, weight }) => (records + added) * weight))),
        rejected: Math.round(sum(rejects.map(({ position }) => weightOf(position)))),
        bytes: Math.round(
          (sum(tried.map(({ expectedBytes = 0 }) => expectedBytes)) * countOf(indexes)) /
            (countOf(tried) || 1),
        ),
      },
      documents,
      indexes,
      errors: rejects
        .sort((a, b) => comparePositions(a.position, b.position))
        .slice(0, SHOWN_ERRORS)
        .map((reject) => describeError(plan, reject)),
      warnings: [
        ...(spills.length === 0
          ? ['No record of the sample would be indexed.']
          : placementWarnings(plan, splits)),
        ...(splits.some(({ isCut }) => isCut)
          ? ['Some files were sampled from their start alone. If they are sorted, the rest may differ.']
          : []),
      ],
    };
  } finally {
    await partitioner.close();
  }
}

/** Indexes the sample of one index into one shard, in input order. */
function load(
  attempt: BuildAttempt,
  sidecar: Sidecar,
  index: DefinedIndex,
  spills: SampleSpill[],
  rejectLog: Pick<RejectLog, 'add'>,
) {
  return withScratchIndex(attempt, sidecar, async (scratch) => {
    const alias = await createShardIndex(attempt, sidecar, scratch, index).catch(
      refusalOf(sidecar, scratch, index.name),
    );
    const refused = new Set<SpilledRecord['position']>();
    const sender = new BulkSender(sidecar.cluster, alias, {
      add(reject) {
        refused.add(reject.position);
        return rejectLog.add(reject);
      },
    });
    const records: SpilledRecord[] = [];
    for (const spill of spills)
      for await (const record of recordsIn(blocksOfIndex(spill, index.name))) records.push(record);
    records.sort((a, b) => comparePositions(a.position, b.position));
    for (let at = 0; at < records.length; at += BULK_RECORDS)
      await sender.send(batchOf(records.slice(at, at + BULK_RECORDS)), attempt.signal);
    await scratch.broadcast('_refresh');
    await scratch.broadcast('_forcemerge', { max_num_segments: 1 });
    await scratch.broadcast('_flush');
    await scratch.broadcast('_refresh');
    const bytes = sum((await segmentsOf(scratch)).map((segment) => segment.size_in_bytes));
    const firsts = records
      .filter((record) => !refused.has(record.position) && sourceOf(record) !== '')
      .slice(0, SHOWN_DOCUMENTS);
    return { mapping: await scratch.mapping(), bytes, firsts };
  });
}

function describeDocument(
  { name, layout }: DefinedIndex,
  record: SpilledRecord,
): DryRunReport['documents'][number] {
  const { _id: id, routing } = actionOf(record);
  return { index: name, shard: shardOfRecord(layout, record), id, routing, source: sourceOf(record) };
}

/** Counting the lines before a sample could take as long as the job. */
function describeError(plan: BuildPlan, { position, reason, id }: Reject): DryRunError {
  const { splits, files, readings } = plan;
  const piece = itemAt(itemAt(splits, position.split), position.piece);
  const { location: file, reading } = itemAt(files, piece.file);
  const line = piece.start === 0 ? position.line + 1 : undefined;
  const shard = inputKindOf(plan).placeOf?.(plan, itemAt(files, piece.file));
  const place = describePlace(
    { file, unit: unitOf(itemAt(readings, reading)), line: position.line + 1, shard },
    id,
  );
  return { file, line, place: line ? place : `${place} after byte ${piece.start}`, reason };
}
