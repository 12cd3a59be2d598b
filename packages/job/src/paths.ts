import { randomBytes } from 'node:crypto';

// Keys are relative to the job's folder. No index name starts with "_", so none can meet these.
export const JOB_RECORDS = '_job';
export const PLAN = `${JOB_RECORDS}/plan.json`;
export const MANIFESTS = `${JOB_RECORDS}/tasks`;
export const TEMPORARY = '_temporary';
export const SUCCESS = '_SUCCESS';
/** In place of that, in the folder of a load. */
export const LOADED = '_LOADED';
export const REJECTED_RECORDS = '_rejected/records.jsonl';
/** Named with a "_" so that feeding the folder back as input passes over it. */
export const REJECTED_REASONS = '_rejected/_reasons.jsonl';

export function manifestKey(taskId: string): string {
  return `${MANIFESTS}/${taskId}.json`;
}

export function attemptFolder(taskId: string, attemptId: string): string {
  return `${TEMPORARY}/${taskId}/attempt-${attemptId}`;
}

export function newAttemptId(): string {
  return randomBytes(8).toString('hex');
}
