import { itemAt, type Logger } from '@shardwright/base';
import { persevere, WHOLE } from '@shardwright/inputs';
import {
  type Attempt,
  actionOf,
  type JobState,
  newAttemptId,
  type Origin,
  originOf,
  type Plan,
  readSplit,
  type SplitTools,
  sourceOf,
} from '@shardwright/job';
import { type Cluster, hasStatus, route } from '@shardwright/opensearch';
import { fixedNameOf, type IndexTemplate, settingsWhere, type ValidCompareSpec } from '@shardwright/spec';
import { renamer, type TargetIndex } from '../document-plan.js';
import { blocksIn } from '../spilled.js';
import { type DocumentKey, fingerprintOf } from './fingerprint.js';

export interface Expected extends DocumentKey {
  fingerprint: string | undefined;
  batch: string;
  origin: Origin | undefined;
  reading: number;
}

export interface SourceTotals {
  records: number;
  /** Those that could not be shaped. */
  rejected: number;
  /** The readings of a split that failed midway. Their documents were given again. */
  abandoned: Set<number>;
}

export interface SourceSide {
  state: JobState;
  spec: ValidCompareSpec;
  tools: SplitTools;
  signal: AbortSignal;
  logger: Logger;
  onProgress(bytes: number): void;
}

/** Has the documents pass the pipelines that the target's index runs. The target simulates them, and stores nothing. */
export function withTargetPipelines(
  plan: Plan,
  { pipeline: requested, as = '{index}', index }: ValidCompareSpec,
  indexes: TargetIndex[],
): Plan {
  const [before = '', after = ''] = as.split('{index}');
  const templates = indexes.map(
    ({ name, settings }): IndexTemplate => ({
      name,
      patterns: [
        fixedNameOf(index) === undefined ? name.slice(before.length, name.length - after.length) : '*',
      ],
      priority: 0,
      kind: 'composable',
      mapping: {},
      settings: settingsWhere(settings, (key) => /^index\.(default|final)_pipeline$/.test(key)),
    }),
  );
  const names = [requested, ...templates.flatMap(({ settings }) => Object.values(settings))].filter(
    (name) => name !== undefined && name !== '_none',
  );
  if (names.length === 0 || !plan.open) return plan;
  const definitions = Object.fromEntries(names.map((name) => [name, {}]));
  return { ...plan, open: { ...plan.open, templates }, pipelines: { requested, definitions } };
}

export function simulationOn(target: Cluster, signal: AbortSignal): NonNullable<SplitTools['simulate']> {
  return (pipeline, body) =>
    persevere(
      () => target.requestText('POST', route`/_ingest/pipeline/${pipeline}/_simulate`, { body, signal }),
      signal,
    ).then(
      (reply) => ({ reply }),
      (error) =>
        hasStatus(error, 400) && !error.reason.includes('does not exist')
          ? { refusal: error.reason }
          : Promise.reject(error),
    );
}

/** Gives what the target should hold, in input order. */
export async function readExpected(
  { state, spec, tools, signal, logger, onProgress }: SourceSide,
  use: (documents: Expected[]) => Promise<void>,
): Promise<SourceTotals> {
  const { job } = state;
  const nameOf = renamer(spec.as);
  const totals: SourceTotals = { records: 0, rejected: 0, abandoned: new Set() };
  let reading = 0;
  let bytesBefore = 0;
  for (const [split, pieces] of job.plan.splits.entries()) {
    const useSpill: SplitTools['useSpill'] = async (spill) => {
      for await (const { index, records } of blocksIn(spill, split)) {
        const documents = records.map((record): Expected => {
          const { _id: id, routing } = actionOf(record);
          const source = sourceOf(record);
          const batch =
            itemAt(job.plan.files, itemAt(pieces, record.position.piece).file).slice?.batch ?? WHOLE;
          return {
            index: nameOf(index),
            id,
            routing,
            batch,
            origin: originOf(job.plan, record.position),
            reading,
            fingerprint: source === '' ? undefined : fingerprintOf(source, spec.ignoreFields ?? []),
          };
        });
        await use(documents);
      }
    };
    const attempt: Attempt = {
      id: newAttemptId(),
      job,
      state,
      folder: '',
      maxRejected: 0,
      signal,
      logger,
      onProgress: (bytes) => onProgress(bytesBefore + bytes),
    };
    const readOnce = async () => {
      totals.abandoned.add(++reading);
      let rejected = 0;
      const log = { add: async () => void rejected++ };
      const { records } = await readSplit(attempt, { split, sizes: new Map() }, { ...tools, useSpill }, log);
      totals.abandoned.delete(reading);
      totals.records += records;
      totals.rejected += rejected;
    };
    await persevere(readOnce, signal, 3);
    bytesBefore += state.sizeOf({ kind: 'partition', number: split });
  }
  return totals;
}
