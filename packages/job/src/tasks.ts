import { range } from '@shardwright/core';
import type { TaskKind } from './manifests.js';
import type { Plan } from './plan.js';

export interface Task {
  kind: TaskKind;
  /** The split or shard. It is 0 for the kinds that a job has one of. */
  number: number;
}

/** The tasks of one kind start once all of the kind before are committed. */
export const TASK_KINDS = ['check', 'partition', 'build', 'template'] as const satisfies TaskKind[];

export function tasksOf(plan: Plan, kind: TaskKind): Task[] {
  const counts = { check: 1, partition: plan.splits.length, build: plan.layout.shards, template: 1 };
  return range(counts[kind]).map((number) => ({ kind, number }));
}

export function taskIdOf({ kind, number }: Task): string {
  return kind === 'partition' || kind === 'build' ? `${kind}-${number}` : kind;
}
