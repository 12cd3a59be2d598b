import { ShardwrightError } from '@shardwright/base';
import type { JobTicket } from '@shardwright/fleet';
import { JobState, readPlan } from '@shardwright/job';
import { openStore } from '@shardwright/storage';

const MOST_JOBS = 8;

/** The plans and manifests of the latest jobs. They never change, so each is read once. */
export class JobCache {
  private readonly states = new Map<string, Promise<JobState>>();

  open(ticket: JobTicket): Promise<JobState> {
    const { runId } = ticket;
    const state = this.states.get(runId) ?? readState(ticket);
    this.states.delete(runId);
    this.states.set(runId, state);
    for (const old of [...this.states.keys()].slice(0, -MOST_JOBS)) this.states.delete(old);
    state.catch(() => this.states.delete(runId));
    return state;
  }
}

async function readState({ location, planId, outputCredentials }: JobTicket): Promise<JobState> {
  const store = openStore(location, outputCredentials);
  const plan = await readPlan(store);
  if (plan?.planId === planId) return new JobState({ store, plan });
  throw new ShardwrightError(
    'NOT_FOUND',
    `The job's plan is not at ${location}. Every worker must see the output at the same path.`,
  );
}
