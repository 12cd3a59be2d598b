import { type Cluster, hasStatus, route } from '@shardwright/cluster';
import { itemAt, type Logger } from '@shardwright/core';
import {
  type Attempt,
  actionOf,
  type JobState,
  newAttemptId,
  type Plan,
  readSplit,
  type SplitTools,
  sourceOf,
} from '@shardwright/job';
import { persevere, WHOLE } from '@shardwright/live';
import { fixedNameOf, type IndexTemplate, settingsWhere, type ValidCompareSpec } from '@shardwright/spec';
import { renamer, type TargetIndex } from '../document-plan.js';
import { blocksIn } from '../spilled.js';
import { type DocumentKey, fingerprintOf } from './fingerprint.js';

export interface Expected extends DocumentKey {
  fingerprint: string | undefined;
  batch: string;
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

/** Gives what the target should hold, in input order. Returns how many records could not be shaped. */
export async function readExpected(
  { state, spec, tools, signal, logger, onProgress }: SourceSide,
  use: (documents: Expected[]) => Promise<void>,
): Promise<number> {
  const { job } = state;
  const nameOf = renamer(spec.as);
  let unreadable = 0;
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
    // A split that is read again gives its documents again, and the later ones stand.
    unreadable += await persevere(
      async () => {
        let count = 0;
        await readSplit(
          attempt,
          { split, sizes: new Map() },
          { ...tools, useSpill },
          { add: async () => void count++ },
        );
        return count;
      },
      signal,
      3,
    );
    bytesBefore += state.sizeOf({ kind: 'partition', number: split });
  }
  return unreadable;
}
