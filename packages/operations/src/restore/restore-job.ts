import {
  canonicalJson,
  hasCode,
  invalidSpec,
  itemAt,
  mapConcurrently,
  type ProgressListener,
  type RunOptions,
  ShardwrightError,
  sum,
} from '@shardwright/base';
import type { Cluster } from '@shardwright/opensearch';
import type { Store } from '@shardwright/storage';
import { type RepositoryChoices, repositoryNameOf, repositoryOf } from '../build/repository.js';
import type { RestoreRecipe } from '../build/restore-calls.js';
import { requireJobResult } from '../build/result.js';
import { moveAlias } from './alias.js';
import { type ChosenIndex, checkName, chooseIndexes, holderOf, type IndexChoice } from './choose-indexes.js';
import type { ShardCount } from './compare-counts.js';
import { patiently } from './patiently.js';
import { preflight } from './preflight.js';
import { restoreIndex } from './restore-index.js';
import type { StreamTemplate } from './stream-template.js';

const PARALLEL_RESTORES = 4;

export interface RestoreChoices extends RunOptions, IndexChoice, RepositoryChoices {
  /** Moved to the new indexes once all their counts are right. */
  alias?: string | undefined;
  replicas?: number | undefined;
  /** Mounts the snapshot in place of copying it. */
  searchable?: boolean | undefined;
  /** The job's folder as the target's nodes see it, if they mount it elsewhere. */
  location?: string | undefined;
  /** That of a domain of Amazon's, which is also where its bucket is taken to be. */
  targetAwsRegion?: string | undefined;
}

export interface RestoredIndex {
  index: string;
  /** The name under which the repository stays registered. */
  repository: string;
  documents: number;
  shards: ShardCount[];
  /** Set if an earlier run had begun to restore it. */
  resumed?: true;
  /** Set if `index` is a data stream. It has no `template` if the target does not show its templates. */
  dataStream?: { backingIndex: string; template?: StreamTemplate | undefined };
}

/** `documents` counts all the indexes. The other fields of an index are those of the first. */
export interface RestoreResult extends RestoredIndex {
  jobId: string;
  searchable: boolean;
  indexes: RestoredIndex[];
  alias?: { name: string; movedFrom: string[] };
  warnings: string[];
}

/** It can be stopped anywhere and called again. */
export async function restoreJob(
  store: Store,
  target: Cluster,
  choices: RestoreChoices,
): Promise<RestoreResult> {
  const { alias, searchable = false, signal } = choices;
  const job = await requireJobResult(store);
  const chosen = chooseIndexes(job, choices).map((one) => ({
    ...one,
    recipe: recipeFor(one, job.jobId, choices.location ?? store.location, choices),
  }));
  const names = chosen.map(({ name }) => name);
  checkChoices(choices, chosen);

  choices.onProgress?.({ stage: 'checking the target' });
  const { warnings, begun, seesShards, aliasFrom } = await preflight(target, store, job, chosen, choices);
  const total = sum(chosen.flatMap(({ built }) => built.shards.map(({ bytes }) => bytes)));
  const doneByIndex = new Map<string, number>();
  const indexes: RestoredIndex[] = [];
  try {
    // A restore that has begun is seen through, even if another fails meanwhile.
    await mapConcurrently(chosen, { limit: PARALLEL_RESTORES, signal }, async (one) => {
      const { name, recipe } = one;
      const onProgress: ProgressListener = (progress) => {
        if (progress.total !== undefined) doneByIndex.set(name, progress.done);
        choices.onProgress?.({
          stage: 'restore',
          done: sum([...doneByIndex.values()]),
          total,
          unit: 'bytes',
        });
      };
      const isBegun = begun.has(name);
      const { shards, template } = await restoreIndex(
        target,
        store,
        { ...one, isBegun, seesShards },
        { ...choices, onProgress },
      );
      const documents = sum(shards.map(({ found }) => found));
      indexes.push({
        index: name,
        repository: repositoryNameOf(recipe),
        documents,
        shards,
        ...(isBegun && { resumed: true }),
        ...(one.built.dataStream && { dataStream: { backingIndex: holderOf(one), template } }),
      });
    });
    if (alias !== undefined) await patiently(choices, () => moveAlias(target, alias, names, signal));
  } catch (error) {
    throw withNextStep(error, indexes);
  }

  indexes.sort((a, b) => names.indexOf(a.index) - names.indexOf(b.index));
  return {
    jobId: job.jobId,
    ...itemAt(indexes, 0),
    searchable,
    documents: sum(indexes.map(({ documents }) => documents)),
    indexes,
    ...(alias !== undefined && {
      alias: { name: alias, movedFrom: aliasFrom.filter((old) => !names.includes(old)) },
    }),
    warnings,
  };
}

function recipeFor(
  { built, name }: ChosenIndex,
  jobId: string,
  folder: string,
  choices: RestoreChoices,
): RestoreRecipe {
  const { repository, repositoryType, s3Client, replicas, searchable, targetAwsRegion: region } = choices;
  const given = choices.repositorySetting;
  const lacksRegion = given?.role_arn !== undefined && (given.region ?? given.endpoint) === undefined;
  const leaf = /^https?:/.test(folder) ? encodeURIComponent(built.name) : built.name;
  return {
    jobId,
    index: built.name,
    snapshotUuid: built.snapshotUuid,
    location: `${folder.replace(/\/+$/, '')}/${leaf}`,
    repositorySetting: lacksRegion && region !== undefined ? { ...given, region } : given,
    as: name,
    isDataStream: built.dataStream !== undefined,
    ...{ repository, repositoryType, s3Client, replicas, searchable },
  };
}

function checkChoices(choices: RestoreChoices, chosen: (ChosenIndex & { recipe: RestoreRecipe })[]): void {
  const { alias, replicas, repository, repositoryType, repositorySetting, s3Client, location } = choices;
  if (chosen.some(({ built }) => built.dataStream)) checkChoicesForStreams(choices);
  if (alias !== undefined) checkName(alias, 'alias', '--alias');
  if (chosen.some(({ name }) => name === alias)) {
    throw invalidSpec(`The alias and the index cannot both be named ${alias}. Rename the index with --as.`);
  }
  if (replicas !== undefined && !(Number.isInteger(replicas) && replicas >= 0)) {
    throw invalidSpec('--replicas must be a whole number of 0 or more.');
  }
  if (
    repository !== undefined &&
    (repositoryType ?? repositorySetting ?? s3Client ?? location) !== undefined
  ) {
    throw invalidSpec(
      '--repository names one that is registered already, so leave out --repository-type, --repository-setting, --s3-client and --location.',
    );
  }
  if (repository !== undefined && /^\.*$|[*,]/.test(repository))
    throw invalidSpec('--repository must be the name of one repository.');
  const places = chosen.map(({ recipe }) =>
    repository === undefined ? canonicalJson(repositoryOf(recipe)) : repositoryNameOf(recipe),
  );
  if (new Set(places).size < chosen.length) {
    throw invalidSpec(
      `Each index has a repository of its own. Write {index} in ${repository === undefined ? 'the --repository-setting that names its path' : '--repository'}, or choose one index with --index.`,
    );
  }
}

function checkChoicesForStreams({ alias, searchable }: RestoreChoices): void {
  if (alias !== undefined) {
    throw invalidSpec(
      'OpenSearch gives a data stream no alias. Leave --alias out, and name the stream itself with --as.',
    );
  }
  if (searchable) {
    throw invalidSpec(
      'A data stream must take writes, and a mounted index takes none. Leave --searchable out, or build without --data-stream.',
    );
  }
}

function withNextStep(error: unknown, restored: RestoredIndex[]): unknown {
  if (!(error instanceof ShardwrightError)) return error;
  const names = restored.map(({ index }) => index).sort();
  const mayResume = hasCode(error, 'TARGET_FAILED', 'CANCELLED');
  if (names.length === 0 && !mayResume) return error;
  const sentences = [
    error.message,
    ...(names.length > 0 ? [`These are restored: ${names.join(', ')}.`] : []),
    'The same command goes on from where this one stopped.',
  ];
  return new ShardwrightError(error.code, sentences.join(' '));
}
