import { ShardwrightError } from '@shardwright/core';
import { JobState, readPlan } from '@shardwright/job';
import type { JobTicket } from '@shardwright/queue';
import { openStore } from '@shardwright/store';

const MOST_JOBS = 8;

/** The plans and manifests of the latest jobs. They never change, so each is read once. */
export class JobCache {
  private readonly states = new Map<string, JobState>();

  async open({ runId, location, planId, outputCredentials }: JobTicket): Promise<JobState> {
    let state = this.states.get(runId);
    if (!state) {
      const store = openStore(location, outputCredentials);
      const plan = await readPlan(store);
      if (plan?.planId !== planId) {
        throw new ShardwrightError(
          'NOT_FOUND',
          `The job's plan is not at ${location}. Every worker must see the output at the same path.`,
        );
      }
      state = new JobState({ store, plan });
    }
    this.states.delete(runId);
    this.states.set(runId, state);
    for (const old of [...this.states.keys()].slice(0, -MOST_JOBS)) this.states.delete(old);
    return state;
  }
}
