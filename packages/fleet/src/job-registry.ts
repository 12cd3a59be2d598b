import { parseJson, ShardwrightError, stringifyJson } from '@shardwright/base';
import type { OrderBook } from '@shardwright/engine';
import { hasEnded, type OperationName, type SubmittedSpec } from '@shardwright/spec';
import { type JobStatus, type JobSummary, jobSummarySchema } from './job-status.js';
import type { RedisLink } from './redis.js';

const KEEP_ENDED_SECONDS = 7 * 24 * 3600;

/** One go at a job, from a submit or a retry until it ends. */
export interface JobRun {
  formatVersion: 1;
  runId: string;
  jobId: string;
  /** Absent for a build, and until the plan of a job that is resumed from its folder has been read. */
  operation?: OperationName | undefined;
  location: string;
  submittedAt: string;
  /** Absent for a job that is resumed from its folder alone. */
  spec?: SubmittedSpec | undefined;
  /** Absent to take the plan's. */
  maxRejected?: number | undefined;
  outputCredentials?: string | undefined;
}

// Every script takes these KEYS: the job's hash, its lease, the set of active jobs, and the index of all jobs.
// The hash has runId, run, status, summary, the order book under "ledger", and the marks ended and cancel.

// ARGV: the id of the run to replace or '', the new run's id, the run, its status, the job's id, the time.
// It starts the run only if the job has none, or has the one to replace and that has ended. Returns 1 if so.
const BEGIN = `
local current = redis.call('HGET', KEYS[1], 'runId')
if current and (current ~= ARGV[1] or redis.call('HEXISTS', KEYS[1], 'ended') == 0) then return 0 end
redis.call('DEL', KEYS[1])
redis.call('HSET', KEYS[1], 'runId', ARGV[2], 'run', ARGV[3], 'status', ARGV[4], 'summary', ARGV[4])
redis.call('SADD', KEYS[3], ARGV[5])
redis.call('ZADD', KEYS[4], ARGV[6], ARGV[5])
return 1`;

// ARGV: the lease's owner and length, the run's id, the job's id, the time, and then fields with their values.
// It writes only if the lease is free or ours, and the run is current and has not ended.
const SAVE = `
local holder = redis.call('GET', KEYS[2])
if holder and holder ~= ARGV[1] then return 'lost' end
local runId = redis.call('HGET', KEYS[1], 'runId')
if not runId then return 'missing' end
if runId ~= ARGV[3] or redis.call('HEXISTS', KEYS[1], 'ended') == 1 then return 'lost' end
redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[2])
redis.call('SADD', KEYS[3], ARGV[4])
redis.call('ZADD', KEYS[4], 'NX', ARGV[5], ARGV[4])
if #ARGV > 5 then redis.call('HSET', KEYS[1], unpack(ARGV, 6)) end
if redis.call('HEXISTS', KEYS[1], 'ended') == 1 then
  redis.call('HDEL', KEYS[1], 'ledger')
  redis.call('EXPIRE', KEYS[1], ${KEEP_ENDED_SECONDS})
  redis.call('SREM', KEYS[3], ARGV[4])
  redis.call('DEL', KEYS[2])
end
return redis.call('HEXISTS', KEYS[1], 'cancel') == 1 and 'cancel' or 'held'`;

// ARGV: the lease's owner and length, the job's id.
// It takes the lease only if that is free and the job has not ended. Returns the run, its book and its status.
const CLAIM = `
if redis.call('HEXISTS', KEYS[1], 'runId') == 0 or redis.call('HEXISTS', KEYS[1], 'ended') == 1 then
  redis.call('SREM', KEYS[3], ARGV[3])
  return false
end
if not redis.call('SET', KEYS[2], ARGV[1], 'NX', 'PX', ARGV[2]) then return false end
return redis.call('HMGET', KEYS[1], 'run', 'ledger', 'status')`;

// ARGV: the lease's owner. It frees the lease only if that is ours.
const RELEASE = `if redis.call('GET', KEYS[2]) == ARGV[1] then redis.call('DEL', KEYS[2]) end`;
// It marks only a job that Redis has.
const CANCEL = `if redis.call('HEXISTS', KEYS[1], 'runId') == 1 then redis.call('HSET', KEYS[1], 'cancel', 1) end`;

export interface Lease {
  owner: string;
  ms: number;
}

export interface ClaimedJob {
  run: JobRun;
  status: JobStatus;
  book: OrderBook | undefined;
}

export function decodeRecord<Value>(text: string): Value {
  const value = parseJson(text) as { formatVersion: number };
  if (value.formatVersion === 1) return value as Value;
  throw new ShardwrightError(
    'NEWER_FORMAT',
    `Redis holds a record of format ${value.formatVersion}, from a newer Shardwright. Upgrade.`,
  );
}

export function queuedStatus({ jobId, operation, location, submittedAt }: JobRun): JobStatus {
  return { formatVersion: 1, jobId, operation, state: 'queued', location, submittedAt };
}

/** The jobs that Redis knows of, and which coordinator drives each. None of it decides a job's result. */
export class JobRegistry {
  constructor(private readonly link: RedisLink) {}

  /** Starts a run, unless the job has one other than the ended run `after`. */
  async begin(run: JobRun, after?: JobRun): Promise<boolean> {
    const records = [run, queuedStatus(run)].map((record) => stringifyJson(record));
    return (
      (await this.run(
        BEGIN,
        run.jobId,
        after?.runId ?? '',
        run.runId,
        ...records,
        run.jobId,
        Date.parse(run.submittedAt),
      )) === 1
    );
  }

  async find(jobId: string): Promise<{ run: JobRun; status: JobStatus } | undefined> {
    const [run, status] = await this.link.client.hmget(this.link.key('job', jobId), 'run', 'status');
    return run && status ? { run: decodeRecord(run), status: decodeRecord(status) } : undefined;
  }

  /** Newest first. */
  async list(limit: number): Promise<JobSummary[]> {
    const { client } = this.link;
    const ids = await client.zrevrange(this.link.key('jobs'), 0, limit - 1);
    const summaries = await Promise.all(ids.map((id) => client.hget(this.link.key('job', id), 'summary')));
    const expired = ids.filter((_, place) => !summaries[place]);
    if (expired.length > 0) await client.zrem(this.link.key('jobs'), ...expired);
    return summaries.flatMap((summary) => (summary ? [decodeRecord<JobSummary>(summary)] : []));
  }

  async requestCancel(jobId: string): Promise<void> {
    await this.run(CANCEL, jobId);
  }

  /** Whether an attempt should go on. A record that Redis has lost is no reason to stop. */
  async isWanted(jobId: string, runId: string): Promise<boolean> {
    const [current, ended, cancel] = await this.link.client.hmget(
      this.link.key('job', jobId),
      'runId',
      'ended',
      'cancel',
    );
    return current === null || (current === runId && !ended && !cancel);
  }

  activeJobIds(): Promise<string[]> {
    return this.link.client.smembers(this.link.key('active'));
  }

  /** The jobs that have not ended. A summary is much the smaller. */
  async active(part: 'summary' | 'status'): Promise<JobStatus[]> {
    const ids = await this.activeJobIds();
    const records = await Promise.all(ids.map((id) => this.link.client.hget(this.link.key('job', id), part)));
    return records.flatMap((record) => (record ? [decodeRecord<JobStatus>(record)] : []));
  }

  /** Takes the job's lease, if no coordinator holds it. */
  async claim(jobId: string, lease: Lease): Promise<ClaimedJob | undefined> {
    const reply = (await this.run(CLAIM, jobId, lease.owner, lease.ms, jobId)) as
      | [string, string | null, string]
      | null;
    if (!reply) return undefined;
    const [run, book, status] = reply;
    return {
      run: decodeRecord(run),
      status: decodeRecord(status),
      book: book ? decodeRecord(book) : undefined,
    };
  }

  /** Renews the lease and saves what is given. A record that Redis has lost is written again. */
  async save(
    run: JobRun,
    lease: Lease,
    { status, book }: { status?: JobStatus; book?: string },
  ): Promise<'held' | 'cancel' | 'lost'> {
    const fields = Object.entries({
      ...(status && {
        status: stringifyJson(status),
        summary: stringifyJson(jobSummarySchema.parse(status)),
      }),
      ...(status && hasEnded(status) && { ended: 1 }),
      ...(book && { ledger: book }),
    }).flat();
    for (;;) {
      const reply = await this.run(
        SAVE,
        run.jobId,
        lease.owner,
        lease.ms,
        run.runId,
        run.jobId,
        Date.parse(run.submittedAt),
        ...fields,
      );
      if (reply !== 'missing') return reply as 'held' | 'cancel' | 'lost';
      await this.begin(run);
    }
  }

  async release(jobId: string, lease: Lease): Promise<void> {
    await this.run(RELEASE, jobId, lease.owner);
  }

  private run(script: string, jobId: string, ...args: (string | number)[]): Promise<unknown> {
    const { link } = this;
    const keys = [link.key('job', jobId), link.key('lease', jobId), link.key('active'), link.key('jobs')];
    return link.client.eval(script, keys.length, ...keys, ...args);
  }
}
