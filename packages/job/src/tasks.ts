import { range } from '@shardwright/core';
import type { TaskKind } from './manifests.js';
import type { Plan } from './plan.js';

export interface Task {
  kind: TaskKind;
  /** The split or shard. It is 0 for the kinds that a job has one of. */
  number: number;
}

export function tasksOf(plan: Plan, kind: TaskKind): Task[] {
  const counts = { template: 1, partition: plan.splits.length, build: plan.layout.shards, mapping: 1 };
  return range(counts[kind]).map((number) => ({ kind, number }));
}

export function taskIdOf({ kind, number }: Task): string {
  return kind === 'partition' || kind === 'build' ? `${kind}-${number}` : kind;
}

/** As a user would name it. */
export function describeTask({ kind, number }: Task): string {
  return {
    template: 'The template',
    partition: `Split ${number}`,
    build: `Shard ${number}`,
    mapping: 'The mapping',
  }[kind];
}
