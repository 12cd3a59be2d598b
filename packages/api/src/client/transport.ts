import type { JobStatus, JobSummary } from '@shardwright/fleet';
import type { RetryOptions } from '@shardwright/spec';

/** The calls of the API, however they travel. */
export interface Transport {
  /** How often it may be asked for a job's status. */
  pollMs: number;
  submit(spec: object): Promise<JobStatus>;
  status(jobId: string): Promise<JobStatus>;
  list(limit?: number): Promise<JobSummary[]>;
  retry(job: string, options: RetryOptions): Promise<JobStatus>;
  cancel(jobId: string): Promise<JobStatus>;
  close(): void;
}
