import { range, ShardwrightError } from '@shardwright/base';
import type { Reject } from '@shardwright/documents';
import { type Attempt, folderOf, type Manifest } from '@shardwright/engine';
import { describePlace, type LineFinder } from '@shardwright/inputs';
import { count } from '@shardwright/spec';
import { readWhole, type Store } from '@shardwright/storage';
import { z } from 'zod';
import type { BasePlan } from '../plans.js';
import { linesFor } from './lines.js';

export const REJECTS_FORMAT = 1;
const OBJECT_CHARACTERS = 4 * 1024 * 1024;

export const rejectSummarySchema = z.object({
  count,
  /** How many objects hold them. They are in the attempt's folder, unless `keys` names them. */
  parts: count,
  keys: z.array(z.string()).optional(),
  first: z
    .object({
      position: z.object({ split: count, piece: count, line: count, part: count.optional() }),
      reason: z.string(),
      id: z.string().optional(),
    })
    .optional(),
});

export type RejectSummary = z.infer<typeof rejectSummarySchema>;
export type RejectingManifest = Manifest<{ rejects: RejectSummary }>;
export type ReadReject = Reject & { text: Buffer | undefined };

interface StoredReject extends Omit<Reject, 'text'> {
  formatVersion: number;
  /** A rejected line need not be valid UTF-8. */
  base64?: string | undefined;
}

function rejectsKey(folder: string, number: number): string {
  return `${folder}/rejects-${number}.jsonl`;
}

/** Keeps the records that one attempt rejects, and fails it at the first one over the job's limit. */
export class RejectLog {
  private readonly summary: RejectSummary;
  private unsaved = '';

  /** An attempt that takes steps names the folder of their files, and goes on from what the last step had. */
  constructor(
    private readonly attempt: Attempt<BasePlan>,
    private readonly inSteps?: { folder: string; earlier: RejectSummary | undefined },
  ) {
    this.summary = structuredClone(inSteps?.earlier) ?? { count: 0, parts: 0, ...(inSteps && { keys: [] }) };
  }

  async add({ position, reason, id, text }: Reject): Promise<void> {
    const { limit, soFar } = this.attempt.rejects;
    if (++this.summary.count > limit - soFar)
      throw await tooManyRejects(linesFor(this.attempt), { position, reason, id }, limit);
    this.summary.first ??= { position, reason, id };
    const stored: StoredReject = {
      formatVersion: REJECTS_FORMAT,
      position,
      reason,
      id,
      base64: text && Buffer.from(text).toString('base64'),
    };
    this.unsaved += `${JSON.stringify(stored)}\n`;
    if (this.unsaved.length >= OBJECT_CHARACTERS) await this.save();
  }

  /** Stores all that was added so far. */
  async save(): Promise<RejectSummary> {
    const { summary, attempt, unsaved } = this;
    this.unsaved = '';
    if (unsaved !== '') {
      const key = rejectsKey(this.inSteps?.folder ?? attempt.folder, summary.parts++);
      summary.keys?.push(key);
      await attempt.job.store.write(key, Buffer.from(unsaved));
    }
    return structuredClone(summary);
  }
}

export async function tooManyRejects(
  findLine: LineFinder,
  reject: Omit<Reject, 'text'>,
  maxRejected: number,
) {
  const place = describePlace(await findLine(reject.position), reject.id);
  const advice =
    maxRejected === 0
      ? 'Fix the record, or set bad records aside with --max-rejected N.'
      : `More than ${maxRejected} records are bad. Fix them, or raise --max-rejected.`;
  return new ShardwrightError('BAD_RECORD', `${place}: ${reject.reason}. ${advice}`);
}

/** The rejects of a task, an object at a time. */
export async function* rejectsOf(store: Store, manifest: RejectingManifest): AsyncIterable<ReadReject[]> {
  const { parts, keys = range(parts).map((number) => rejectsKey(folderOf(manifest), number)) } =
    manifest.rejects;
  for (const key of keys) {
    const lines = (await readWhole(store, key)).toString().trimEnd().split('\n');
    yield lines.map((json) => {
      const { position, reason, id, base64 }: StoredReject = JSON.parse(json);
      return { position, reason, id, text: base64 ? Buffer.from(base64, 'base64') : undefined };
    });
  }
}
