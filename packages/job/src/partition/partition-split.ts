import { itemAt, ShardwrightError } from '@shardwright/base';
import { idPrefixOf } from '@shardwright/inputs';
import type { Sidecar } from '@shardwright/opensearch';
import type { Attempt } from '../attempt.js';
import { describePlace, readPlannedFile } from '../inputs.js';
import { type LiveInput, readPlannedSlice } from '../live-input.js';
import type { OutputOf, Segment } from '../manifests.js';
import { RejectLog } from '../rejects.js';
import { type Partitioner, TransformStopped } from './partition-threads.js';
import { type Simulate, withPipelines } from './sidecar-pipelines.js';
import type { Spill } from './spill-builder.js';
import { spillKey } from './spill-map.js';
import type { SplitHost, SplitRequest } from './split-reader.js';

export interface SplitTools {
  partitioner: Partitioner;
  live: LiveInput;
  /** Asked for only if the job has pipelines. */
  sidecar?(): Sidecar;
  /** Runs them where there is no sidecar. */
  simulate?: Simulate;
  /** Takes each spill, which is then not stored. */
  useSpill?(spill: Spill): Promise<void>;
}

/** The survey stage, for --shards auto: reads one split as the partition stage will, and measures its indexes. */
export async function surveySplit(
  attempt: Attempt,
  split: number,
  tools: SplitTools,
): Promise<OutputOf<'survey'>> {
  const { sizes } = await readSplit(attempt, { split, sizes: undefined }, tools, new RejectLog(attempt));
  return { kind: 'survey', indexes: [...sizes] };
}

/** The partition stage: reads one split and writes its documents, grouped by index and shard, as spills. */
export async function partitionSplit(
  attempt: Attempt,
  split: number,
  tools: SplitTools,
): Promise<OutputOf<'partition'>> {
  const rejectLog = new RejectLog(attempt);
  const sizes = attempt.state.indexSizes();
  const { lines, records, added, dropped, routed, sourceIndexes, spills } = await readSplit(
    attempt,
    { split, sizes },
    tools,
    rejectLog,
  );
  const rejects = await rejectLog.finish();
  return {
    kind: 'partition',
    lines,
    read: records + added,
    added,
    dropped,
    routed,
    sourceIndexes,
    rejects,
    spills,
  };
}

export async function readSplit(
  attempt: Attempt,
  choice: Pick<SplitRequest, 'split' | 'sizes' | 'sampleBytes'>,
  {
    partitioner,
    live,
    sidecar,
    simulate = () => Promise.reject(new Error('nothing runs pipelines')),
    useSpill,
  }: SplitTools,
  rejectLog: Pick<RejectLog, 'add'>,
) {
  const { job, signal, state } = attempt;
  const { files, splits, readings, analysisFiles: _, source: __, ...rules } = job.plan;
  const pieces = itemAt(splits, choice.split).map((piece) => {
    const file = itemAt(files, piece.file);
    // A load adds to what is there, where a file of the same name and size may have gone before.
    return {
      ...piece,
      file,
      reading: itemAt(readings, file.reading),
      idPrefix: idPrefixOf(file, rules.load ? [file.location, file.revision] : piece.file),
    };
  });
  const spills: Segment[][] = [];
  const run = (simulate: Simulate) => {
    const host: SplitHost = {
      read(piece, start, end) {
        const { file } = itemAt(pieces, piece);
        return file.slice
          ? readPlannedSlice(job, file.slice, live, signal)
          : readPlannedFile(job, file, start, end);
      },
      async report(bytesRead, rejects) {
        signal.throwIfAborted();
        attempt.onProgress(bytesRead);
        for (const reject of rejects) await rejectLog.add(reject);
      },
      async save({ bytes, segments }) {
        if (useSpill) return useSpill({ bytes, segments });
        await job.store.write(spillKey(attempt.folder, spills.push(segments) - 1), Buffer.from(bytes.buffer));
      },
      simulate,
    };
    return partitioner.run({ ...choice, pieces, rules }, host, {
      signal,
      timeoutMs: rules.transformTimeoutMs,
    });
  };
  try {
    const summary = await (rules.pipelines && sidecar
      ? withPipelines(attempt, sidecar(), run)
      : run(simulate));
    return { ...summary, spills };
  } catch (error) {
    if (!(error instanceof TransformStopped)) throw error;
    const place = error.at && describePlace(await state.findLine({ split: choice.split, ...error.at }));
    throw new ShardwrightError(
      'TRANSFORM_FAILED',
      `${place ?? 'While it was loading'}: the transform ${error.what}.`,
    );
  }
}
