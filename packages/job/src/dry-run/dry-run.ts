import { itemAt, type Logger, mapConcurrently, range, sum } from '@shardwright/base';
import { describeReading, describeShard, unitOf } from '@shardwright/inputs';
import type { Sidecar } from '@shardwright/opensearch';
import { fixedNameOf } from '@shardwright/spec';
import { type Attempt, withScratchIndex } from '../attempt.js';
import { BulkSender, batchOf } from '../build/bulk-sender.js';
import { createShardIndex } from '../build/shard-index.js';
import { assertWithinIndexLimit, type DefinedIndex, defineIndex, type IndexSizes } from '../indexes.js';
import { comparePositions, describePlace } from '../inputs.js';
import { JobState } from '../job-state.js';
import type { LiveInput } from '../live-input.js';
import { readSplit } from '../partition/partition-split.js';
import { PartitionThreads } from '../partition/partition-threads.js';
import { recordsInOrder } from '../partition/read-spills.js';
import { actionOf, type SpilledRecord, sourceOf } from '../partition/spill-format.js';
import { SpillMap, type SpillSegment } from '../partition/spill-map.js';
import { attemptFolder, newAttemptId } from '../paths.js';
import { inputBytesOf, type Job, type Plan } from '../plan.js';
import type { Reject, RejectLog } from '../rejects.js';
import { checkDefinition, refusalOf } from '../take-template.js';
import { placementWarnings } from '../warnings.js';
import type { DryRunError, DryRunIndex, DryRunReport } from './report.js';
import { chooseSample } from './sample.js';
import { slowWaysOf } from './slow-ways-of.js';

export type { DryRunReport } from './report.js';

const SHOWN_DOCUMENTS = 5;
const SHOWN_ERRORS = 20;
const MOST_TRIED_INDEXES = 10;
const BULK_RECORDS = 2000;

export interface Trial {
  sidecar: Sidecar;
  live: LiveInput;
  signal: AbortSignal;
  logger: Logger;
}

/** Takes a sample of the input through the real stages. The job's store must be scratch space. */
export async function tryOnSample(
  draft: Job,
  { sidecar, live, signal, logger }: Trial,
): Promise<DryRunReport> {
  const sample = chooseSample(draft.plan);
  const plan = { ...draft.plan, splits: sample.splits.map(({ pieces }) => pieces) };
  const job = { store: draft.store, plan };
  const state = new JobState(job);
  const newAttempt = (): Attempt => {
    const id = newAttemptId();
    return {
      id,
      job,
      state,
      folder: attemptFolder('sample', id),
      maxRejected: 0,
      signal,
      logger,
      onProgress() {},
    };
  };
  const rejects: Reject[] = [];
  const rejectLog = {
    add: async (reject: Reject) => void rejects.push({ ...reject, text: undefined }),
  };
  const partitioner = new PartitionThreads(0);
  const readAll = (sizes: IndexSizes | undefined) =>
    mapConcurrently([...sample.splits.entries()], { limit: 2, signal }, async ([split, { share }]) => {
      const attempt = newAttempt();
      const log = sizes ? rejectLog : { async add() {} };
      const read = await readSplit(
        attempt,
        { split, sizes, sampleBytes: sample.pieceBytes },
        { partitioner, live, sidecar: () => sidecar },
        log,
      );
      // How many records of the input one of this sample stands for.
      const weight = (share * inputBytesOf(plan)) / read.bytesRead || 0;
      const spilled = new SpillMap();
      spilled.add(read.spills, attempt.folder, split);
      return { ...read, weight, segments: spilled.segmentsOf(split), recordsByIndex: spilled.records };
    });

  try {
    await checkDefinition(newAttempt(), sidecar);
    const sizes: IndexSizes = new Map();
    for (const { sizes: found, weight } of plan.open?.shardBytes ? await readAll(undefined) : []) {
      for (const [name, bytes] of found) sizes.set(name, (sizes.get(name) ?? 0) + bytes * weight);
    }
    const splits = await readAll(sizes);
    const segments = splits.flatMap((split) => split.segments);
    const weightOf = ({ split }: { split: number }) => itemAt(splits, split).weight;
    const names = new Set(segments.map(({ index }) => index));
    assertWithinIndexLimit(plan, [...names]);
    const fixed = plan.layout ? plan.index.name : fixedNameOf(plan.index.name);
    if (names.size === 0 && fixed !== undefined) names.add(fixed);

    const sampled = [...names].sort().map((name) => {
      const index = defineIndex(plan, name, sizes);
      const own = segments.filter((segment) => segment.index === name);
      const shards = range(index.layout.shards).map((shard) =>
        sum(splits.map(({ recordsByIndex, weight }) => (recordsByIndex.get(name)?.[shard] ?? 0) * weight)),
      );
      return {
        index,
        own,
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
        const { index, own, shards, records } = one;
        const skew = Number((Math.max(...shards) / (sum(shards) / shards.length) || 1).toFixed(2));
        const known = { name: index.name, shards: shards.map(Math.round), skew, settings: index.settings };
        if (!largest.includes(one)) return known;
        const { mapping, bytes, firsts } = await load(newAttempt(), sidecar, index, own, rejectLog);
        documents.push(
          ...firsts
            .slice(0, Math.ceil(SHOWN_DOCUMENTS / largest.length))
            .map((record) => describeDocument(index.name, record)),
        );
        const expectedBytes = Math.round((bytes * sum(shards)) / (records || 1));
        const slowWays = await slowWaysOf(newAttempt(), sidecar, { ...index, mapping }, own);
        return { ...known, mapping, expectedBytes, ...(slowWays.length > 0 && { slowWays }) };
      },
    );

    const countOf = (some: DryRunIndex[]) => sum(some.map(({ shards }) => sum(shards)));
    const tried = indexes.filter(({ expectedBytes }) => expectedBytes !== undefined);
    const bytes = sum(splits.map(({ bytesRead }) => bytesRead));
    return {
      dryRun: true,
      opensearchVersion: plan.opensearchVersion,
      inputs: describeInputs(plan),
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
        ...(segments.length === 0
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
  attempt: Attempt,
  sidecar: Sidecar,
  index: DefinedIndex,
  segments: SpillSegment[],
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
    for (const segment of segments)
      for await (const record of recordsInOrder(attempt, segment)) records.push(record);
    for (let at = 0; at < records.length; at += BULK_RECORDS)
      await sender.send(batchOf(records.slice(at, at + BULK_RECORDS)), attempt.signal);
    await scratch.broadcast('_refresh');
    type Segments = {
      indices: Record<
        string,
        { shards: Record<string, { segments: Record<string, { size_in_bytes: number }> }[]> }
      >;
    };
    await scratch.broadcast('_forcemerge', { max_num_segments: 1 });
    await scratch.broadcast('_flush');
    await scratch.broadcast('_refresh');
    const { indices } = await scratch.call<Segments>('GET', '/_segments');
    const bytes = sum(
      Object.values(indices[scratch.name]?.shards[0]?.[0]?.segments ?? {}).map(
        (segment) => segment.size_in_bytes,
      ),
    );
    const firsts = records
      .filter((record) => !refused.has(record.position) && sourceOf(record) !== '')
      .slice(0, SHOWN_DOCUMENTS);
    return { mapping: await scratch.mapping(), bytes, firsts };
  });
}

function describeDocument(index: string, record: SpilledRecord): DryRunReport['documents'][number] {
  const { _id: id, routing } = actionOf(record);
  return { index, shard: record.shard ?? 0, id, routing, source: sourceOf(record) };
}

function describeInputs({ files, readings, source }: Plan): DryRunReport['inputs'] {
  if (source) {
    const description = `${source.url}/${source.indexes.map(({ name }) => name)}`;
    return [
      { format: 'cluster', description, files: files.length, bytes: sum(files.map(({ size }) => size)) },
    ];
  }
  return readings.map((reading, place) => {
    const sizes = files.flatMap((file) => (file.reading === place ? file.size : []));
    const columns = reading.csv?.columns.map(({ name, type }) => ({ name, type }));
    return {
      format: reading.format,
      description: describeReading(reading),
      files: sizes.length,
      bytes: sum(sizes),
      columns,
    };
  });
}

/** Counting the lines before a sample could take as long as the job. */
function describeError(
  { splits, files, readings, source }: Plan,
  { position, reason, id }: Reject,
): DryRunError {
  const piece = itemAt(itemAt(splits, position.split), position.piece);
  const { location: file, reading, slice } = itemAt(files, piece.file);
  const line = piece.start === 0 ? position.line + 1 : undefined;
  const shard = source && slice && describeShard(source, slice);
  const place = describePlace(
    { file, unit: unitOf(itemAt(readings, reading)), line: position.line + 1, shard },
    id,
  );
  return { file, line, place: line ? place : `${place} after byte ${piece.start}`, reason };
}
