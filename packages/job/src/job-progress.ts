import type { Progress } from '@shardwright/base';
import type { JobState } from './job-state.js';
import { type Task, taskIdOf } from './tasks.js';

type Counted = 'survey' | 'partition' | 'build';
type Measured = Progress & { total: number };

/** A job's progress as one figure: bytes until every split is read, and then records. */
export class JobProgress {
  private readonly running = new Map<string, { task: Task; done: number }>();
  private summed: { stage: Counted; committed: number; done: number; total: number } | undefined;

  constructor(private readonly state: JobState) {}

  /** Of a task's attempts, the furthest counts. */
  update(task: Task, done: number): this {
    this.running.set(taskIdOf(task), {
      task,
      done: Math.max(done, this.running.get(taskIdOf(task))?.done ?? 0),
    });
    return this;
  }

  current(): Measured {
    const { splits, open } = this.state.job.plan;
    const isOpen = (kind: Counted) => this.state.countCommitted(kind) < splits.length;
    return this.of(
      open?.shardBytes && isOpen('survey') ? 'survey' : isOpen('partition') ? 'partition' : 'build',
    );
  }

  /** The last split gives two steps: the end of one stage and the start of the next. */
  afterCommit({ kind }: Task): Measured[] {
    const current = this.current();
    return kind !== current.stage && (kind === 'survey' || kind === 'partition')
      ? [this.of(kind), current]
      : [current];
  }

  private of(stage: Counted): Measured {
    const { state } = this;
    const committed = state.countCommitted(stage);
    if (this.summed?.stage !== stage || this.summed.committed !== committed) {
      const sizeOf = (tasks: readonly Task[]) => tasks.reduce((size, task) => size + state.sizeOf(task), 0);
      const total = sizeOf(state.tasksOf(stage));
      this.summed = { stage, committed, total, done: total - sizeOf(state.openTasks(stage)) };
    }
    let { done, total } = this.summed;
    for (const [id, { task, done: part }] of this.running) {
      if (state.find(task.kind, task.number)) this.running.delete(id);
      else if (task.kind === stage) done += part;
    }
    return { stage, done, total, unit: stage === 'build' ? 'records' : 'bytes' };
  }
}
