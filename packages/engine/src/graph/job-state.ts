import { EventEmitter, once } from 'node:events';
import { collect, mapConcurrently } from '@shardwright/base';
import { locationOf, missingObject } from '@shardwright/storage';
import { readManifest, rejectedBy, unknownKind } from '../commit/manifests.js';
import { MANIFESTS, manifestKey, taskIdIn } from '../commit/paths.js';
import type { GraphState, Job, JobPlan, KindOf, Manifest, TaskKind } from './graph.js';
import { type Task, taskIdOf, taskOf } from './task.js';

/** One kind's share of the state. */
class KindState<Plan extends JobPlan> {
  readonly byNumber: Manifest[] = [];
  committed = 0;
  tasks: readonly number[] | undefined;
  /** Each list with the count of committed tasks at which it was last right. */
  open: { numbers: readonly number[]; asOf: number } | undefined;
  ranked: { tasks: Task[]; asOf: number } | undefined;

  constructor(readonly kind: TaskKind<Plan>) {}
}

/** A job's graph with its manifests. Only the process that schedules a job has one. */
export class JobState<Plan extends JobPlan = JobPlan> implements GraphState<Plan> {
  readonly kinds: TaskKind<Plan>[];
  rejected = 0;
  private readonly byName: Map<string, KindState<Plan>>;
  private readonly derived = new Map<unknown, unknown>();
  private readonly additions = new EventEmitter().setMaxListeners(0);

  constructor(readonly job: Job<Plan>) {
    this.kinds = job.operation.kindsOf(job.plan);
    this.byName = new Map(this.kinds.map((kind) => [kind.name, new KindState(kind)]));
  }

  /** Catches up with the store. */
  async refresh(): Promise<this> {
    const unread = (await collect(this.job.store.list(MANIFESTS)))
      .map(({ key }) => taskOf(taskIdIn(key)))
      .filter((task) => this.byName.has(task.kind) && !this.has(task));
    await mapConcurrently(unread, { limit: 16 }, (task) => this.refreshTask(task));
    return this;
  }

  /** Catches up on one task, and says whether it is committed. */
  async refreshTask(task: Task): Promise<boolean> {
    if (this.has(task)) return true;
    const manifest = await readManifest(this.job, this.kindOf(task), task.number);
    if (manifest && !this.has(task)) this.add(task, manifest);
    return manifest !== undefined;
  }

  private add(task: Task, manifest: Manifest): void {
    const own = this.stateOf(task.kind);
    own.byNumber[task.number] = own.kind.absorb?.(this, manifest) ?? manifest;
    own.committed++;
    this.rejected += rejectedBy(manifest);
    this.additions.emit(manifest.task);
  }

  async whenCommitted(task: Task, signal: AbortSignal): Promise<void> {
    if (!this.has(task))
      await once(this.additions, taskIdOf(task), { signal }).catch(() => signal.throwIfAborted());
  }

  kindOf({ kind }: Task): TaskKind<Plan> {
    return this.stateOf(kind).kind;
  }

  manifestOf({ kind, number }: Task): Manifest | undefined {
    return this.byName.get(kind)?.byNumber[number];
  }

  has(task: Task): boolean {
    return this.manifestOf(task) !== undefined;
  }

  find<Output extends object>({ name }: KindOf<Output>, number = 0): Manifest<Output> | undefined {
    return this.manifestOf({ kind: name, number }) as Manifest<Output> | undefined;
  }

  get<Output extends object>(kind: KindOf<Output>, number = 0): Manifest<Output> {
    const manifest = this.find(kind, number);
    if (manifest) return manifest;
    throw missingObject(locationOf(this.job.store, manifestKey(taskIdOf({ kind: kind.name, number }))));
  }

  all<Output extends object>({ name }: KindOf<Output>): Manifest<Output>[] {
    return (this.byName.get(name)?.byNumber.filter(Boolean) ?? []) as Manifest<Output>[];
  }

  *manifests(): Iterable<Manifest> {
    for (const kind of this.kinds) yield* this.all(kind);
  }

  countCommitted({ name }: { name: string }): number {
    return this.byName.get(name)?.committed ?? 0;
  }

  derive<Value>(compute: (state: GraphState<Plan>) => Value): Value {
    const value = (this.derived.get(compute) as Value | undefined) ?? compute(this);
    this.derived.set(compute, value);
    return value;
  }

  tasksOf({ name }: { name: string }): readonly number[] | undefined {
    const own = this.byName.get(name);
    if (!own) return [];
    own.tasks ??= own.kind.tasks(this);
    return own.tasks;
  }

  openTasks(kind: { name: string }): readonly number[] {
    const [own, tasks] = [this.byName.get(kind.name), this.tasksOf(kind)];
    if (!own || !tasks) return [];
    if (own.open?.asOf !== own.committed) {
      const numbers = (own.open?.numbers ?? tasks).filter((number) => !own.byNumber[number]);
      own.open = { numbers, asOf: own.committed };
    }
    return own.open.numbers;
  }

  isDone(kind: { name: string }): boolean {
    return this.tasksOf(kind) !== undefined && this.openTasks(kind).length === 0;
  }

  /** Whether the job can be committed. */
  get isComplete(): boolean {
    return this.kinds.every((kind) => this.isDone(kind));
  }

  sizeOf(task: Task): number {
    return this.kindOf(task).sizeOf?.(this, task.number) ?? 0;
  }

  /** The open tasks that may run now, kind after kind, and the largest of each kind first. */
  readyTasks({ startsEarly = false } = {}): Task[] {
    const { plan } = this.job;
    return this.kinds.flatMap((kind) => {
      const isFree = kind.waitsFor(plan).every((earlier) => this.isDone(earlier));
      if (!isFree && !(startsEarly && kind.canStartEarly?.(plan))) return [];
      const open = isFree
        ? this.rankedTasks(kind)
        : this.openTasks(kind).map((number) => ({ kind: kind.name, number }));
      return kind.mayStart ? open.filter(({ number }) => kind.mayStart?.(this, number)) : open;
    });
  }

  private rankedTasks(kind: TaskKind<Plan>): Task[] {
    const own = this.stateOf(kind.name);
    if (!this.tasksOf(kind)) return [];
    if (own.ranked?.asOf === own.committed) return own.ranked.tasks;
    const tasks =
      own.ranked?.tasks.filter((task) => !this.has(task)) ??
      this.openTasks(kind)
        .map((number) => ({ number, rank: kind.rankOf?.(this, number) ?? kind.sizeOf?.(this, number) ?? 0 }))
        .sort((a, b) => b.rank - a.rank)
        .map(({ number }) => ({ kind: kind.name, number }));
    own.ranked = { tasks, asOf: own.committed };
    return tasks;
  }

  private stateOf(kind: string): KindState<Plan> {
    const own = this.byName.get(kind);
    if (own) return own;
    throw unknownKind(this.job, kind);
  }
}
