export interface Task {
  kind: string;
  /** Among the tasks of its kind: a split, an index, a shard or a part. */
  number: number;
}

/** Stored jobs have the first task of these kinds under the kind's bare name. */
const UNNUMBERED_FIRSTS = ['check', 'template', 'mapping'];

export function taskIdOf({ kind, number }: Task): string {
  return number === 0 && UNNUMBERED_FIRSTS.includes(kind) ? kind : `${kind}-${number}`;
}

export function taskOf(taskId: string): Task {
  const [kind = '', number = 0] = taskId.split('-');
  return { kind, number: Number(number) };
}
