import { itemAt, type Progress, sum } from '@shardwright/base';
import type { TaskKind } from './graph.js';
import type { JobState } from './job-state.js';
import { type Task, taskIdOf } from './task.js';

type Measured = Progress & { total: number };

/** A job's progress as one figure: that of its first stage which is not done. */
export class JobProgress {
  private readonly stages: TaskKind[];
  private readonly running = new Map<string, { task: Task; done: number }>();
  private summed: { kind: TaskKind; committed: number; done: number; total: number } | undefined;
  private shown: TaskKind | undefined;

  constructor(private readonly state: JobState) {
    this.stages = state.kinds.filter(({ progress }) => progress);
  }

  /** Of a task's attempts, the furthest counts. */
  update(task: Task, done: number): this {
    const id = taskIdOf(task);
    this.running.set(id, { task, done: Math.max(done, this.running.get(id)?.done ?? 0) });
    return this;
  }

  current(): Measured {
    this.shown =
      this.stages.find((kind) => !this.state.isDone(kind)) ?? itemAt(this.stages, this.stages.length - 1);
    return this.of(this.shown);
  }

  /** The current figure, after the last one of a stage that has just ended. */
  latest(): Measured[] {
    const before = this.shown;
    const current = this.current();
    return before && before !== this.shown ? [this.of(before), current] : [current];
  }

  private of(kind: TaskKind): Measured {
    const { state } = this;
    const committed = state.countCommitted(kind);
    if (this.summed?.kind !== kind || this.summed.committed !== committed || this.summed.total === 0) {
      const sizeOf = (numbers: readonly number[] = []) =>
        sum(numbers.map((number) => kind.sizeOf?.(state, number) ?? 0));
      const total = sizeOf(state.tasksOf(kind));
      this.summed = { kind, committed, total, done: total - sizeOf(state.openTasks(kind)) };
    }
    let { done, total } = this.summed;
    for (const [id, { task, done: part }] of this.running) {
      if (state.has(task)) this.running.delete(id);
      else if (task.kind === kind.name) done += part;
    }
    const { stage = kind.name, unit = 'bytes' } = kind.progress ?? {};
    return { stage, done: Math.min(done, total), total, unit };
  }
}
