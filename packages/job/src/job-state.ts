import { EventEmitter, once } from 'node:events';
import { collect, mapConcurrently, ShardwrightError, sum } from '@shardwright/core';
import { locationOf, missingObject } from '@shardwright/store';
import { lineFinder } from './inputs.js';
import { type Manifest, type ManifestOf, manifestSchema, type TaskKind } from './manifests.js';
import { attemptFolder, MANIFESTS, manifestKey } from './paths.js';
import type { Job } from './plan.js';
import { readRecord } from './stored-record.js';
import { type Task, taskIdOf, tasksOf } from './tasks.js';

/** Which tasks are committed. Manifests never change, so this can lag behind the store but not contradict it. */
export class JobState {
  private readonly manifests = new Map<string, Manifest>();
  private readonly additions = new EventEmitter().setMaxListeners(0);
  private readonly sizes = new Map<string, number>();
  readonly findLine: ReturnType<typeof lineFinder>;

  constructor(readonly job: Job) {
    this.findLine = lineFinder(job, (split) => this.find('partition', split)?.lines);
  }

  /** Catches up with the store. */
  async refresh(): Promise<this> {
    const { store } = this.job;
    const unread = (await collect(store.list(MANIFESTS))).filter(({ key }) => !this.manifests.has(key));
    await mapConcurrently(unread, { limit: 16 }, async ({ key }) => {
      const manifest = await readRecord(store, key, manifestSchema);
      if (manifest) this.add(manifest);
    });
    return this;
  }

  /** Catches up on one task, and says whether it is committed. */
  async refreshTask(task: Task): Promise<boolean> {
    const key = manifestKey(taskIdOf(task));
    const manifest = this.manifests.get(key) ?? (await readRecord(this.job.store, key, manifestSchema));
    if (manifest) this.add(manifest);
    return manifest !== undefined;
  }

  manifestOf(taskId: string): Manifest | undefined {
    return this.manifests.get(manifestKey(taskId));
  }

  add(manifest: Manifest): void {
    if (manifest.planId !== this.job.plan.planId) {
      const location = locationOf(this.job.store, manifestKey(manifest.task));
      throw new ShardwrightError(
        'CORRUPT',
        `${location} is from an earlier job in this folder. Use a new job id.`,
      );
    }
    this.manifests.set(manifestKey(manifest.task), manifest);
    this.additions.emit(manifest.task);
  }

  /** Waits for a task that runs beside the caller, in this process. */
  async whenCommitted<Kind extends TaskKind>(
    kind: Kind,
    number: number,
    signal: AbortSignal,
  ): Promise<ManifestOf<Kind>> {
    if (!this.find(kind, number)) {
      await once(this.additions, taskIdOf({ kind, number }), { signal }).catch(() => signal.throwIfAborted());
    }
    return this.get(kind, number);
  }

  find<Kind extends TaskKind>(kind: Kind, number = 0): ManifestOf<Kind> | undefined {
    const manifest = this.manifestOf(taskIdOf({ kind, number }));
    return manifest?.kind === kind ? (manifest as ManifestOf<Kind>) : undefined;
  }

  /** The manifest of a task that must be committed. */
  get<Kind extends TaskKind>(kind: Kind, number = 0): ManifestOf<Kind> {
    const manifest = this.find(kind, number);
    if (manifest) return manifest;
    throw missingObject(locationOf(this.job.store, manifestKey(taskIdOf({ kind, number }))));
  }

  /** In split or shard order. */
  all<Kind extends TaskKind>(kind: Kind): ManifestOf<Kind>[] {
    return tasksOf(this.job.plan, kind).map(({ number }) => this.get(kind, number));
  }

  /**
   * The tasks that can run now: the template and the partitions, then the builds, then the mapping if any
   * shard added fields. With none left, the job can be committed.
   */
  readyTasks(): Task[] {
    const first = [...this.openTasks('template'), ...this.openTasks('partition')];
    if (first.length > 0) return first;
    const builds = this.openTasks('build');
    if (builds.length > 0) return builds;
    return this.all('build').some(({ mapping }) => mapping) ? this.openTasks('mapping') : [];
  }

  openTasks(kind: TaskKind): Task[] {
    return tasksOf(this.job.plan, kind).filter(({ number }) => !this.find(kind, number));
  }

  /** The template whose metadata the result gets. */
  finalTemplate(): ManifestOf<'template' | 'mapping'> {
    return this.find('mapping') ?? this.get('template');
  }

  /** The committed tasks that rejected records: splits in order, then shards. */
  withRejects(): ManifestOf<'partition' | 'build'>[] {
    return (['partition', 'build'] as const)
      .flatMap((kind) => tasksOf(this.job.plan, kind).flatMap(({ number }) => this.find(kind, number) ?? []))
      .filter(({ rejects }) => rejects.count > 0);
  }

  rejectedSoFar(): number {
    return sum(
      [...this.manifests.values()].map((manifest) => ('rejects' in manifest ? manifest.rejects.count : 0)),
    );
  }

  /** Bytes for a partition task and records for a build task: what its progress is counted in. */
  sizeOf(task: Task): number {
    const size = this.sizes.get(taskIdOf(task)) ?? this.measure(task);
    this.sizes.set(taskIdOf(task), size);
    return size;
  }

  private measure({ kind, number }: Task): number {
    if (kind === 'partition')
      return sum((this.job.plan.splits[number] ?? []).map(({ start, end }) => end - start));
    return kind === 'build' ? sum(this.all('partition').map(({ records }) => records[number] ?? 0)) : 0;
  }
}

export function folderOf(manifest: Manifest): string {
  return attemptFolder(manifest.task, manifest.attempt);
}
