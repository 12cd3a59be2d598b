// The target takes writes from anyone, so the commit protocol alone cannot keep two attempts of a task from mixing
// theirs. Each request is therefore claimed first, by a step. An attempt that takes over claims the next step, which
// stops the earlier one, and then waits until that one's last claim has run out.

import { ShardwrightError } from '@shardwright/base';
import { type Attempt, overtaken, Steps } from '@shardwright/engine';
import { count } from '@shardwright/spec';
import { z } from 'zod';
import { readCounts } from '../shared/read-split.js';
import type { Clock } from '../shared/tools.js';
import { writtenSchema } from './plan.js';

/** A request is sent within this time of its claim, or claimed again. */
const CLAIM_HOLDS_MS = 2000;
const TAKEOVER_WAIT_MS = 3000;
const MOST_SLOW_CLAIMS = 5;

const progressSchema = writtenSchema.extend({
  /** How many of the task's records the rest speaks for. */
  done: count,
  /** Records from `done` up to this one may have reached the target. */
  sentUpTo: count,
  /** Set in the last step, with the counts of the reading if the task has read a split. */
  finished: z.object({ counts: readCounts.optional() }).optional(),
});

export type WriteProgress = z.infer<typeof progressSchema>;

export class Fence {
  private constructor(
    private readonly steps: Steps<WriteProgress>,
    private readonly clock: Clock,
    /** How far earlier attempts came. */
    readonly earlier: WriteProgress | undefined,
  ) {}

  static async open(attempt: Attempt, clock: Clock): Promise<Fence> {
    const steps = await Steps.open(attempt, progressSchema);
    const fence = new Fence(steps, clock, steps.count > 0 ? await steps.read(steps.count - 1) : undefined);
    if (fence.earlier && !fence.earlier.finished) {
      await fence.record(fence.earlier);
      await clock.sleep(TAKEOVER_WAIT_MS, attempt.signal);
    }
    return fence;
  }

  /** For files that the steps refer to. */
  get folder(): string {
    return this.steps.folder;
  }

  async record(progress: WriteProgress): Promise<void> {
    if (!(await this.steps.commit(progress))) throw overtaken();
  }

  /** Call right before each request. */
  async claim(progress: WriteProgress): Promise<void> {
    for (let claims = 0; claims < MOST_SLOW_CLAIMS; claims++) {
      const started = this.clock.now();
      await this.record(progress);
      if (this.clock.now() - started < CLAIM_HOLDS_MS) return;
    }
    const message = `The job's folder takes more than ${CLAIM_HOLDS_MS} ms for a small write, too long to keep a load in order. Check its store.`;
    throw new ShardwrightError('STORE_FAILED', message, { retryable: true });
  }
}
