import { ShardwrightError } from '@shardwright/base';
import { locationOf, missingObject } from '@shardwright/storage';
import { z } from 'zod';
import type { Attempt } from '../graph/graph.js';
import { type Task, taskIdOf } from '../graph/task.js';
import { isCommitted } from './commit-task.js';
import { attemptFolder, TEMPORARY } from './paths.js';
import { encodeRecord, readRecord } from './stored-record.js';

const STEP_FORMAT = 1;

export function stepsFolder(task: Task): string {
  return `${TEMPORARY}/${taskIdOf(task)}.steps`;
}

/**
 * Progress that outlasts an attempt. A task's steps are numbered, and each is committed as a manifest is, by a
 * create-if-absent write. An attempt offers a step only after the one before it, so they form one chain however
 * many attempts race, and an attempt that is refused knows that another has taken its place.
 */
export class Steps<Value> {
  /** For the files that steps refer to, which must stay when the attempt fails. */
  readonly folder: string;
  private readonly schema;
  private isOvertaken = false;

  private constructor(
    private readonly attempt: Attempt,
    value: z.ZodType<Value>,
    /** How many are committed, as far as this attempt knows. */
    public count: number,
  ) {
    this.folder = attemptFolder(`${taskIdOf(attempt.task)}.files`, attempt.id);
    const planId = z.literal(attempt.job.plan.planId, 'it is from an earlier job');
    this.schema = z.object({ formatVersion: z.literal(STEP_FORMAT), planId, attempt: z.string(), value });
  }

  static async open<Value>(attempt: Attempt, value: z.ZodType<Value>): Promise<Steps<Value>> {
    const folder = stepsFolder(attempt.task);
    let count = 0;
    for await (const { key } of attempt.job.store.list(folder))
      count = Math.max(count, Number.parseInt(key.slice(folder.length + 1), 10) + 1);
    return new Steps(attempt, value, count);
  }

  async read(number: number): Promise<Value> {
    return (await this.recordOf(number)).value as Value;
  }

  /** Says whether the step is ours. Once one is not, no later one is. */
  async commit(value: Value): Promise<boolean> {
    if (this.isOvertaken) return false;
    const { id, task, job } = this.attempt;
    const record = { formatVersion: STEP_FORMAT, planId: job.plan.planId, attempt: id, value };
    const isOurs =
      (await job.store.create(this.keyOf(this.count), encodeRecord(record))) ||
      (await this.recordOf(this.count)).attempt === id;
    // Job commit removes the steps, which frees their numbers. The task's manifest stays.
    this.isOvertaken = !isOurs || (await isCommitted(job.store, task));
    if (!this.isOvertaken) this.count++;
    return !this.isOvertaken;
  }

  private async recordOf(number: number) {
    const { store } = this.attempt.job;
    const record = await readRecord(store, this.keyOf(number), this.schema, { newest: STEP_FORMAT });
    if (record) return record;
    throw missingObject(locationOf(store, this.keyOf(number)));
  }

  private keyOf(number: number): string {
    return `${stepsFolder(this.attempt.task)}/${number}.json`;
  }
}

export function overtaken(): ShardwrightError {
  return new ShardwrightError('WORKER_LOST', 'Another attempt has taken this task over.', {
    retryable: true,
  });
}
