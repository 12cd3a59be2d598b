import { randomBytes } from 'node:crypto';

// Keys are relative to the job's folder. No index name starts with "_", so none can meet these.
export const JOB_RECORDS = '_job';
export const PLAN = `${JOB_RECORDS}/plan.json`;
export const MANIFESTS = `${JOB_RECORDS}/tasks`;
export const TEMPORARY = '_temporary';
export const SUCCESS = '_SUCCESS';

export function manifestKey(taskId: string): string {
  return `${MANIFESTS}/${taskId}.json`;
}

export function taskIdIn(key: string): string {
  return key.slice(MANIFESTS.length + 1, -'.json'.length);
}

export function attemptFolder(taskId: string, attemptId: string): string {
  return `${TEMPORARY}/${taskId}/attempt-${attemptId}`;
}

/** That of the attempt which won. */
export function folderOf({ task, attempt }: { task: string; attempt: string }): string {
  return attemptFolder(task, attempt);
}

export function newAttemptId(): string {
  return randomBytes(8).toString('hex');
}
