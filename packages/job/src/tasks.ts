import type { TaskKind } from './manifests.js';

export interface Task {
  kind: TaskKind;
  /** The split, the index, or the shard among those of all indexes. It is 0 for the check. */
  number: number;
}

export function taskIdOf({ kind, number }: Task): string {
  return number > 0 || readsInput(kind) || kind === 'build' ? `${kind}-${number}` : kind;
}

export function numberIn(taskId: string): number {
  return Number(taskId.split('-')[1] ?? 0);
}

export function readsInput(kind: TaskKind): kind is 'survey' | 'partition' {
  return kind === 'survey' || kind === 'partition';
}
