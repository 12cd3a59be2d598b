import { invalidSpec } from '@shardwright/base';
import { firstBackingIndexOf } from '@shardwright/opensearch';
import { matchesWildcard, nameProblem, streamNameProblem } from '@shardwright/spec';
import type { BuiltIndex, JobResult } from '../build/result.js';

export interface IndexChoice {
  /** Which of the job's indexes to take: names, in which `*` is any text. By default, all. */
  index?: string | string[] | undefined;
  /** The name on the target, in which `{index}` is the one that it was built under. By default, that one. */
  as?: string | undefined;
}

export interface ChosenIndex {
  built: BuiltIndex;
  /** On the target. */
  name: string;
}

/** The index that has the shards: for a data stream, its first backing index. */
export function holderOf({ built, name }: ChosenIndex): string {
  return built.dataStream ? firstBackingIndexOf(name) : name;
}

export function checkName(name: string, kind: 'index' | 'alias', flag: string): void {
  const problem = nameProblem(name, kind);
  if (problem) throw invalidSpec(`${flag} ${problem}.`);
}

export function chooseIndexes(
  { indexes, jobId }: JobResult,
  { index = '*', as = '{index}' }: IndexChoice,
): ChosenIndex[] {
  const wildcards = [index].flat();
  const unmatched = wildcards.find(
    (wildcard) => !indexes.some(({ name }) => matchesWildcard(wildcard, name)),
  );
  if (unmatched !== undefined || wildcards.length === 0) {
    const names = indexes
      .slice(0, 10)
      .map(({ name }) => name)
      .join(', ');
    throw invalidSpec(
      `Job ${jobId} has no index ${unmatched ?? 'in an empty list'}. It has ${names}${indexes.length > 10 ? ' and more' : ''}.`,
    );
  }
  const chosen = indexes
    .filter(({ name }) => wildcards.some((wildcard) => matchesWildcard(wildcard, name)))
    .map((built) => ({ built, name: as.replaceAll('{index}', () => built.name) }));
  if (chosen.length > 1 && !as.includes('{index}')) {
    throw invalidSpec(
      `--as gives ${chosen.length} indexes one name. Write it as {index}-v2, or choose one with --index.`,
    );
  }
  for (const { name, built } of chosen) {
    checkName(name, 'index', '--as');
    const problem = built.dataStream && streamNameProblem(name);
    if (problem) throw invalidSpec(`--as names a data stream, so it ${problem}.`);
  }
  return chosen;
}
