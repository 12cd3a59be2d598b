import { EventEmitter, once } from 'node:events';
import { collect, itemAt, mapConcurrently, range, ShardwrightError, sum } from '@shardwright/base';
import { isTail } from '@shardwright/inputs';
import { fixedNameOf } from '@shardwright/spec';
import { locationOf, missingObject } from '@shardwright/storage';
import { defineIndex, type IndexSizes, type JobIndex } from './indexes.js';
import { lineFinder } from './inputs.js';
import { type Manifest, type ManifestOf, readManifest, type TaskKind } from './manifests.js';
import { SpillMap } from './partition/spill-map.js';
import { attemptFolder, MANIFESTS, manifestKey } from './paths.js';
import type { Job } from './plan.js';
import { numberIn, readsInput, type Task, taskIdOf } from './tasks.js';

export type RejectingManifest = ManifestOf<'partition' | 'mapping' | 'build'>;

/** What the spills of all splits add up to. */
interface Spilled {
  indexes: JobIndex[];
  /** By build task. */
  records: number[];
}

/** Which tasks are committed. Manifests never change, so this can lag behind the store but not contradict it. */
export class JobState {
  private readonly manifests = new Map<string, Manifest>();
  private readonly additions = new EventEmitter().setMaxListeners(0);
  private readonly committed = new Map<TaskKind, number>();
  /** A coordinator asks for these several times a second, however many tasks there are. */
  private readonly byNumber = new Map<TaskKind, Manifest[]>();
  private readonly known = new Map<TaskKind, { all: Task[]; open: Task[]; asOf: number }>();
  private readonly splitBytes: number[];
  /** The partitions' manifests are kept without their spills, which are here. */
  readonly spills = new SpillMap();
  private rejected = 0;
  private sizes: IndexSizes | undefined;
  private spilled: Spilled | undefined;
  readonly findLine: ReturnType<typeof lineFinder>;

  constructor(readonly job: Job) {
    this.splitBytes = job.plan.splits.map((pieces) => sum(pieces.map(({ start, end }) => end - start)));
    this.findLine = lineFinder(job, (split) => this.find('partition', split)?.lines);
  }

  /** Catches up with the store. */
  async refresh(): Promise<this> {
    const unread = (await collect(this.job.store.list(MANIFESTS))).filter(
      ({ key }) => !this.manifests.has(key),
    );
    await mapConcurrently(unread, { limit: 16 }, async ({ key }) => {
      const manifest = await readManifest(this.job, key);
      if (manifest) this.add(manifest);
    });
    return this;
  }

  /** Catches up on one task, and says whether it is committed. */
  async refreshTask(task: Task): Promise<boolean> {
    const key = manifestKey(taskIdOf(task));
    const manifest = this.manifests.get(key) ?? (await readManifest(this.job, key));
    if (manifest) this.add(manifest);
    return manifest !== undefined;
  }

  manifestOf(taskId: string): Manifest | undefined {
    return this.manifests.get(manifestKey(taskId));
  }

  add(manifest: Manifest): void {
    const key = manifestKey(manifest.task);
    if (manifest.planId !== this.job.plan.planId) {
      const message = `${locationOf(this.job.store, key)} is from an earlier job in this folder. Use a new job id.`;
      throw new ShardwrightError('CORRUPT', message);
    }
    if (this.manifests.has(key)) return;
    const number = numberIn(manifest.task);
    if (manifest.kind === 'partition') this.spills.add(manifest.spills, folderOf(manifest), number);
    const kept = manifest.kind === 'partition' ? { ...manifest, spills: [] } : manifest;
    this.manifests.set(key, kept);
    const ofKind = this.byNumber.get(manifest.kind) ?? [];
    ofKind[number] = kept;
    this.byNumber.set(manifest.kind, ofKind);
    this.committed.set(manifest.kind, this.countCommitted(manifest.kind) + 1);
    if ('rejects' in manifest) this.rejected += manifest.rejects.count;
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
    return this.byNumber.get(kind)?.[number] as ManifestOf<Kind> | undefined;
  }

  /** The manifest of a task that must be committed. */
  get<Kind extends TaskKind>(kind: Kind, number = 0): ManifestOf<Kind> {
    const manifest = this.find(kind, number);
    if (manifest) return manifest;
    throw missingObject(locationOf(this.job.store, manifestKey(taskIdOf({ kind, number }))));
  }

  /** In the order of their numbers. */
  all<Kind extends TaskKind>(kind: Kind): ManifestOf<Kind>[] {
    return this.tasksOf(kind).map(({ number }) => this.get(kind, number));
  }

  countCommitted(kind: TaskKind): number {
    return this.committed.get(kind) ?? 0;
  }

  /** The tasks of a kind that are known so far. Some follow only from what the partitions find. */
  tasksOf(kind: TaskKind): readonly Task[] {
    return this.knownOf(kind).all;
  }

  openTasks(kind: TaskKind): readonly Task[] {
    const known = this.knownOf(kind);
    if (known.asOf !== this.countCommitted(kind))
      known.open = known.open.filter(({ number }) => !this.find(kind, number));
    known.asOf = this.countCommitted(kind);
    return known.open;
  }

  private knownOf(kind: TaskKind) {
    const earlier = this.known.get(kind);
    // A kind's tasks become known all at once.
    if (earlier?.all.length) return earlier;
    const all = this.listTasks(kind);
    const known = { all, open: all, asOf: 0 };
    this.known.set(kind, known);
    return known;
  }

  private listTasks(kind: TaskKind): Task[] {
    const { splits, open } = this.job.plan;
    const numbers = {
      check: () => range(open ? 1 : 0),
      survey: () => range(open?.shardBytes ? splits.length : 0),
      partition: () => range(splits.length),
      template: () => range(this.indexes().length),
      mapping: () =>
        this.indexes().flatMap(({ name, number }) =>
          this.whatWasSpilled() && this.spills.withNewFields.has(name) ? number : [],
        ),
      build: () => range(sum(this.indexes().map(({ layout }) => layout.shards))),
    };
    return numbers[kind]().map((number) => ({ kind, number }));
  }

  /** The kinds of task in the order in which they run. Those of one stage run side by side. */
  stages(): TaskKind[][] {
    const { open } = this.job.plan;
    if (!open) return [['template', 'partition'], ['mapping'], ['build']];
    const reading: TaskKind[][] = open.shardBytes
      ? [['check', 'survey'], ['partition']]
      : [['check', 'partition']];
    return [...reading, ['template'], ['mapping'], ['build']];
  }

  /** The tasks that can run now. With none left, the job can be committed. */
  readyTasks(): Task[] {
    for (const stage of this.stages()) {
      const ready = ([] as Task[]).concat(...stage.map((kind) => this.openTasks(kind)));
      const early = this.job.plan.source ? ready.filter((task) => !this.readsTail(task)) : ready;
      if (ready.length > 0) return early.some(({ kind }) => readsInput(kind)) ? early : ready;
    }
    return [];
  }

  /** Whether all that the task depends on is committed. */
  mayStart(task: Task): boolean {
    const { kind } = task;
    if (this.readsTail(task) && !this.openTasks(kind).every((other) => this.readsTail(other))) return false;
    const stages = this.stages();
    const earlier = stages.slice(
      0,
      stages.findIndex((stage) => stage.includes(kind)),
    );
    return earlier.flat().every((other) => this.openTasks(other).length === 0);
  }

  /** A document that changes before its slice is read has left that slice, so only a later tail is sure to have it. */
  readsTail({ kind, number }: Task): boolean {
    const { splits, files } = this.job.plan;
    const slice = readsInput(kind) ? files[splits[number]?.[0]?.file ?? -1]?.slice : undefined;
    return slice !== undefined && isTail(slice);
  }

  /** By name. If the documents choose their index, there are none until every split is partitioned. */
  indexes(): JobIndex[] {
    const { index, layout } = this.job.plan;
    return layout ? [{ ...index, layout, number: 0, firstBuild: 0 }] : (this.whatWasSpilled()?.indexes ?? []);
  }

  shardOf(build: number): { index: JobIndex; shard: number } {
    const indexes = this.indexes();
    const index = itemAt(
      indexes,
      indexes.findLastIndex(({ firstBuild }) => firstBuild <= build),
    );
    return { index, shard: build - index.firstBuild };
  }

  buildsOf({ layout, firstBuild }: JobIndex): ManifestOf<'build'>[] {
    return range(layout.shards).map((shard) => this.get('build', firstBuild + shard));
  }

  /** What the survey found. It must be done. */
  indexSizes(): IndexSizes {
    if (this.sizes) return this.sizes;
    const sizes: IndexSizes = new Map();
    for (const { indexes } of this.all('survey'))
      for (const [name, bytes] of indexes) sizes.set(name, (sizes.get(name) ?? 0) + bytes);
    this.sizes = sizes;
    return sizes;
  }

  /** The template whose metadata the index gets. */
  finalTemplate({ number }: JobIndex): ManifestOf<'template' | 'mapping'> {
    const agreed = this.find('mapping', number);
    return agreed?.blobs.length ? agreed : this.get('template', number);
  }

  /** The committed tasks that rejected records, in the order of the stages. */
  withRejects(): RejectingManifest[] {
    return (['partition', 'mapping', 'build'] as const)
      .flatMap((kind) => this.tasksOf(kind).flatMap(({ number }) => this.find(kind, number) ?? []))
      .filter(({ rejects }) => rejects.count > 0);
  }

  rejectedSoFar(): number {
    return this.rejected;
  }

  /** Bytes for a task that reads input, and records for a build task: what its progress is counted in. */
  sizeOf({ kind, number }: Task): number {
    if (readsInput(kind)) return this.splitBytes[number] ?? 0;
    return kind === 'build' ? (this.whatWasSpilled()?.records[number] ?? 0) : 0;
  }

  /** As a user would name it. */
  describe({ kind, number }: Task): string {
    if (readsInput(kind)) return `Split ${number}`;
    if (kind === 'check') return 'The check of the mapping';
    const { index, shard } =
      kind === 'build' ? this.shardOf(number) : { index: itemAt(this.indexes(), number), shard: 0 };
    return `${kind === 'build' ? `Shard ${shard}` : `The ${kind}`}${this.job.plan.open ? ` of ${index.name}` : ''}`;
  }

  private whatWasSpilled(): Spilled | undefined {
    const { plan } = this.job;
    if (this.spilled || this.countCommitted('partition') < plan.splits.length) return this.spilled;
    // A listing may have shown the later manifests, and not yet the earlier ones.
    if (this.openTasks('survey').length > 0) return undefined;
    const names = new Set(this.spills.records.keys());
    const fixed = plan.layout ? plan.index.name : fixedNameOf(plan.index.name);
    if (names.size === 0 && fixed !== undefined) names.add(fixed);

    const indexes = new Map<string, JobIndex>();
    const records: number[] = [];
    for (const name of [...names].sort()) {
      const index = {
        ...defineIndex(plan, name, this.indexSizes()),
        number: indexes.size,
        firstBuild: records.length,
      };
      indexes.set(name, index);
      records.push(...range(index.layout.shards).map((shard) => this.spills.records.get(name)?.[shard] ?? 0));
    }
    this.spilled = { indexes: [...indexes.values()], records };
    return this.spilled;
  }
}

export function folderOf(manifest: Manifest): string {
  return attemptFolder(manifest.task, manifest.attempt);
}
