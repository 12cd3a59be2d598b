// What an operation declares. The types are in one file because each speaks of the others.

import type { JsonObject, Logger } from '@shardwright/base';
import type { Store } from '@shardwright/storage';
import type { z } from 'zod';
import type { Task } from './task.js';

/** What the engine knows of a plan. Each operation adds its own fields. */
export interface JobPlan {
  formatVersion: number;
  jobId: string;
  /** Tells this plan from that of an earlier job in the same folder. */
  planId: string;
  maxRejected: number;
}

export interface Job<Plan extends JobPlan = JobPlan> {
  /** Rooted at the job's folder. */
  store: Store;
  plan: Plan;
  operation: Operation<Plan>;
}

export interface Operation<Plan extends JobPlan = JobPlan, Result = unknown> {
  name: string;
  /** The graph, in the order in which its kinds run. */
  kindsOf(plan: Plan): TaskKind<Plan>[];
  /** Throws if what is committed so far shows that the job cannot succeed. */
  check?(state: GraphState<Plan>): Promise<void>;
  /** The key that `publish` writes last, once the whole job is done. */
  marker: string;
  /** Undefined unless the store holds the result of the finished job. */
  readResult(store: Store): Promise<Result | undefined>;
  /** All that it writes must follow from the manifests, so that it can be killed anywhere and run twice at once. */
  publish(state: GraphState<Plan>, signal: AbortSignal | undefined): Promise<Result>;
}

/** What a task needs of the worker that runs it. */
export interface Needs {
  sidecar?: boolean;
  /** It reads the split that has its number. */
  split?: boolean;
  source?: boolean;
  target?: boolean;
}

/**
 * All about one kind of task. The methods that take a state run in the scheduler. Only `run` runs on a worker,
 * which never sees the state: it gets the arguments, and fetches the few manifests that it needs.
 */
export interface TaskKind<
  Plan extends JobPlan = JobPlan,
  Args = unknown,
  Output extends object = object,
  Tools = unknown,
> {
  /** Lower-case letters only, since it starts the ids of its tasks. */
  name: string;
  /** The schema of its manifest, less what every manifest has. */
  output: z.ZodType<Output>;
  /** Brings a manifest of an earlier format up to date as it is read. */
  upgrade?(record: JsonObject, plan: Plan): JsonObject;
  /** The numbers of its tasks, rising. Undefined while they depend on tasks that are not committed. */
  tasks(state: GraphState<Plan>): readonly number[] | undefined;
  /** No task starts until all tasks of these kinds are committed. */
  waitsFor(plan: Plan): { name: string }[];
  /** Whether its tasks can start before that, and take those manifests as they come. */
  canStartEarly?(plan: Plan): boolean;
  /** A further condition, for a task that waits for only some others. */
  mayStart?(state: GraphState<Plan>, number: number): boolean;
  mostAtOnce?(plan: Plan): number | undefined;
  /** Whether a slow attempt may get a rival. By default it may. */
  maySpeculate?(plan: Plan): boolean;
  needs(plan: Plan): Needs;
  /** The scratch disk that a task is likely to take. */
  diskBytes?(state: GraphState<Plan>, number: number): number;
  /** Set for a kind that handles every record. `sizeOf` and its attempts count in this unit. */
  progress?: { stage: string; unit: 'bytes' | 'records' };
  sizeOf?(state: GraphState<Plan>, number: number): number;
  /** A higher rank starts first. By default it is the size. */
  rankOf?(state: GraphState<Plan>, number: number): number;
  /** Most jobs have none of these, and their status then leaves the kind out. */
  isOccasional?: boolean;
  /** As a user would name the task. */
  describe(state: GraphState<Plan>, number: number): string;
  /** Adds a manifest to the state's totals, and returns the part that is worth keeping in memory. */
  absorb?(state: GraphState<Plan>, manifest: Manifest<Output>): Manifest<Output>;
  /** They travel as JSON, and follow from the plan and the manifests alone. */
  argsOf(state: GraphState<Plan>, number: number): Args;
  run(attempt: Attempt<Plan>, args: Args, tools: Tools): Promise<Output>;
}

/** What the winning attempt of a task did, and where its files are. */
export type Manifest<Output extends object = object> = Output & {
  formatVersion: number;
  planId: string;
  kind: string;
  task: string;
  attempt: string;
  elapsedMs: number;
};

/** All that it takes to name a kind and read its manifests. */
export type KindOf<Output extends object> = Pick<
  TaskKind<never, never, Output>,
  'name' | 'output' | 'upgrade'
>;

/** Which tasks are committed. Manifests never change, so this can lag behind the store but not contradict it. */
export interface GraphState<Plan extends JobPlan = JobPlan> {
  readonly job: Job<Plan>;
  /** How many records the committed tasks have set aside. */
  readonly rejected: number;
  /** Undefined while they are not known. A kind that the job's graph lacks has none. */
  tasksOf(kind: { name: string }): readonly number[] | undefined;
  /** Those that are known and not committed, rising. */
  openTasks(kind: { name: string }): readonly number[];
  isDone(kind: { name: string }): boolean;
  has(task: Task): boolean;
  find<Output extends object>(kind: KindOf<Output>, number?: number): Manifest<Output> | undefined;
  /** The manifest of a task that must be committed. */
  get<Output extends object>(kind: KindOf<Output>, number?: number): Manifest<Output>;
  /** The manifests that the kind has so far, by number. */
  all<Output extends object>(kind: KindOf<Output>): Manifest<Output>[];
  /** The same for all kinds, in the graph's order. */
  manifests(): Iterable<Manifest>;
  /** Calls `compute` until it gives a value, and from then on returns that value. */
  derive<Value>(compute: (state: GraphState<Plan>) => Value): Value;
}

/** The manifests of other tasks, as an attempt reads them. */
export interface Committed {
  find<Output extends object>(kind: KindOf<Output>, number: number): Promise<Manifest<Output> | undefined>;
  /** For a task that this one waits for. After an early start, it waits here. */
  get<Output extends object>(
    kind: KindOf<Output>,
    number: number,
    signal: AbortSignal,
  ): Promise<Manifest<Output>>;
}

/** One try at a task. */
export interface Attempt<Plan extends JobPlan = JobPlan> {
  id: string;
  task: Task;
  job: Job<Plan>;
  /** Where it writes. The folder goes if the attempt fails or loses. */
  folder: string;
  committed: Committed;
  /** The job's limit on bad records, and how many other tasks have set aside. */
  rejects: { limit: number; soFar: number };
  signal: AbortSignal;
  logger: Logger;
  onProgress(done: number): void;
}
