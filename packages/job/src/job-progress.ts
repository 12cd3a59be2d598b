import { type Progress, sum } from '@shardwright/core';
import type { JobState } from './job-state.js';
import { inputBytesOf } from './plan.js';
import { type Task, tasksOf } from './tasks.js';

type Counted = 'partition' | 'build';

/** A job's progress as one figure: bytes until every split is read, and then records. */
export class JobProgress {
  private readonly doneByTask: Record<Counted, number[]> = { partition: [], build: [] };
  private readonly done: Record<Counted, number> = { partition: 0, build: 0 };
  private readonly inputBytes: number;
  private openSplits: number;
  private records: number | undefined;

  constructor(private readonly state: JobState) {
    const { plan } = state.job;
    this.inputBytes = inputBytesOf(plan);
    this.openSplits = plan.splits.length;
    for (const task of [...tasksOf(plan, 'partition'), ...tasksOf(plan, 'build')]) {
      if (state.find(task.kind, task.number)) this.complete(task);
    }
  }

  current(): Progress {
    if (this.openSplits > 0) return this.reading();
    this.records ??= sum(this.state.all('partition').map(({ records }) => sum(records)));
    return { stage: 'build', done: this.done.build, total: this.records, unit: 'records' };
  }

  update({ kind, number }: Task, done: number): Progress {
    if (kind === 'partition' || kind === 'build') {
      this.done[kind] += done - (this.doneByTask[kind][number] ?? 0);
      this.doneByTask[kind][number] = done;
    }
    return this.current();
  }

  /** Call once for each task. The last split gives two steps: the end of one stage and the start of the next. */
  complete(task: Task): Progress[] {
    const step = this.update(task, this.state.sizeOf(task));
    return task.kind === 'partition' && --this.openSplits === 0 ? [step, this.current()] : [step];
  }

  private reading(): Progress {
    return { stage: 'partition', done: this.done.partition, total: this.inputBytes, unit: 'bytes' };
  }
}
