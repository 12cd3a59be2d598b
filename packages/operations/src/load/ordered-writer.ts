import type { Reject, SpilledRecord } from '@shardwright/documents';
import type { Attempt } from '@shardwright/engine';
import { type Pacer, reasonOf } from '@shardwright/inputs';
import type { Cluster } from '@shardwright/opensearch';
import { linesFor } from '../shared/rejects/lines.js';
import { RejectLog, tooManyRejects } from '../shared/rejects/reject-log.js';
import type { Fence, WriteProgress } from './fence.js';
import { assertWritable, type LoadChoices, type LoadPlan, type Written, writtenSchema } from './plan.js';
import { sendBulk } from './send-bulk.js';
import { rejectOf, type Write, writeOf } from './writes.js';

const DEFAULT_BULK_BYTES = 2 * 1024 * 1024;
const DEFAULT_BULK_DOCS = 2000;

export interface WriterParts {
  attempt: Attempt<LoadPlan>;
  target: Cluster;
  pacer: Pacer;
  fence: Fence;
  choices: LoadChoices;
  /** Set if the records come in the same order in every attempt, so that those of an earlier one can be passed over. */
  resumes: boolean;
}

/** Gathers one task's records into bulks, and sends those one at a time. */
export class OrderedWriter {
  readonly rejects: RejectLog;
  /** As of the last bulk that was answered. */
  private progress: WriteProgress;
  /** Earlier attempts may have sent the records before this one. */
  private readonly unsureUpTo: number;
  private readonly indexes: Set<string>;
  /** No id is in it twice, so a write that is sent again cannot overtake a later one. */
  private readonly waiting = new Map<string, Write>();
  /** They are logged with their bulk, so that an attempt which takes over logs none twice. */
  private unwritable: Reject[] = [];
  private taken = 0;
  private bytes = 0;
  private mostDocs = 1;

  constructor(private readonly parts: WriterParts) {
    const { attempt, fence, resumes } = parts;
    const earlier = resumes ? fence.earlier : undefined;
    this.progress = earlier ?? {
      done: 0,
      sentUpTo: 0,
      results: {},
      rejects: { count: 0, parts: 0, keys: [] },
      indexes: [],
    };
    this.unsureUpTo = this.progress.sentUpTo;
    this.indexes = new Set(this.progress.indexes);
    // A bulk's outcome is recorded before the limit is applied, since a second try would not have the same one.
    const lenient = resumes
      ? { ...attempt, rejects: { limit: Number.POSITIVE_INFINITY, soFar: 0 } }
      : attempt;
    this.rejects = new RejectLog(lenient, { folder: fence.folder, earlier: earlier?.rejects });
  }

  async add(record: SpilledRecord, index: string): Promise<void> {
    const { attempt, target, pacer, choices } = this.parts;
    if (this.taken < this.progress.done) return void this.taken++;
    if (!this.indexes.has(index)) await assertWritable(target, index, choices, attempt.signal);
    this.indexes.add(index);
    const { bulkBytes = DEFAULT_BULK_BYTES, bulkDocs = DEFAULT_BULK_DOCS } = choices;
    let write: Write;
    try {
      write = {
        ...writeOf(record, index, attempt.job.plan.load),
        mayHaveLanded: this.taken < this.unsureUpTo,
      };
    } catch (problem) {
      this.taken++;
      if (this.unwritable.push(rejectOf(record, reasonOf(problem))) >= bulkDocs) await this.flush();
      return;
    }
    const bytes = Buffer.byteLength(write.lines);
    if (this.waiting.has(write.key) || this.waiting.size >= this.mostDocs || this.bytes + bytes > bulkBytes)
      await this.flush();
    if (this.waiting.size === 0) this.mostDocs = Math.min(bulkDocs, await pacer.mostDocuments(bytes));
    this.waiting.set(write.key, write);
    this.bytes += bytes;
    this.taken++;
  }

  /** Sends what is left. From then on, no other attempt writes for this task. */
  async finish(finished: NonNullable<WriteProgress['finished']>): Promise<Written> {
    await this.flush();
    await this.parts.fence.record({ ...this.progress, finished });
    return writtenSchema.parse(this.progress);
  }

  private async flush(): Promise<void> {
    const { attempt, target, pacer, fence, resumes } = this.parts;
    const { signal, job, rejects: allowed } = attempt;
    const [writes, bytes, unwritable] = [[...this.waiting.values()], this.bytes, this.unwritable];
    this.waiting.clear();
    [this.bytes, this.unwritable] = [0, []];
    const sentUpTo = Math.max(this.taken, this.unsureUpTo);
    const beforeRequest = () => fence.claim({ ...this.progress, sentUpTo });
    const { results, refused } = await sendBulk(writes, {
      target,
      pacer,
      pipeline: job.plan.load.pipeline,
      beforeRequest,
      signal,
    });

    for (const reject of [...unwritable, ...refused]) await this.rejects.add(reject);
    const rejects = await this.rejects.save();
    this.progress = {
      done: Math.max(this.taken, this.progress.done),
      sentUpTo,
      results: addResults([this.progress.results, results]),
      rejects,
      indexes: [...this.indexes],
    };
    if (resumes && rejects.first && rejects.count > allowed.limit - allowed.soFar) {
      await fence.record(this.progress);
      throw await tooManyRejects(linesFor(attempt), rejects.first, allowed.limit);
    }
    if (resumes) attempt.onProgress(this.progress.done);
    if (writes.length > 0) await pacer.pay(writes.length, bytes, signal);
  }
}

export function addResults(all: Written['results'][]): Written['results'] {
  const results: Written['results'] = {};
  for (const [result, count] of all.flatMap((some) => Object.entries(some)))
    results[result] = (results[result] ?? 0) + count;
  return results;
}
