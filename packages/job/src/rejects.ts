import { range, ShardwrightError, stringifyJson } from '@shardwright/core';
import { readWhole } from '@shardwright/store';
import type { Attempt } from './attempt.js';
import type { Position } from './inputs.js';
import { folderOf, type JobState } from './job-state.js';
import type { RejectSummary } from './manifests.js';
import { REJECTED_REASONS, REJECTED_RECORDS } from './paths.js';
import { FORMAT_VERSION } from './stored-record.js';

const PART_CHARACTERS = 4 * 1024 * 1024;

export interface Reject {
  position: Position;
  reason: string;
  /** Undefined for a record too long to hold. */
  text: Buffer | undefined;
}

interface StoredReject {
  formatVersion: number;
  position: Position;
  reason: string;
  /** A rejected line need not be valid UTF-8. */
  base64?: string | undefined;
}

function partKey(folder: string, part: number): string {
  return `${folder}/rejects-${part}.jsonl`;
}

/** Keeps the records that one attempt rejects, and fails it at the first one over the job's limit. */
export class RejectLog {
  private readonly summary: RejectSummary = { count: 0, parts: 0 };
  private readonly allowed: number;
  private unsaved = '';

  constructor(private readonly attempt: Attempt) {
    this.allowed = attempt.maxRejected - attempt.state.rejectedSoFar();
  }

  async add({ position, reason, text }: Reject): Promise<void> {
    const { state, maxRejected } = this.attempt;
    if (++this.summary.count > this.allowed)
      throw await tooManyRejects(state, { position, reason }, maxRejected);
    this.summary.first ??= { position, reason };
    const stored: StoredReject = {
      formatVersion: FORMAT_VERSION,
      position,
      reason,
      base64: text?.toString('base64'),
    };
    this.unsaved += `${JSON.stringify(stored)}\n`;
    if (this.unsaved.length >= PART_CHARACTERS) await this.save();
  }

  async finish(): Promise<RejectSummary> {
    if (this.unsaved !== '') await this.save();
    return this.summary;
  }

  private async save(): Promise<void> {
    const part = Buffer.from(this.unsaved);
    this.unsaved = '';
    await this.attempt.job.store.write(partKey(this.attempt.folder, this.summary.parts++), part);
  }
}

async function tooManyRejects(state: JobState, reject: Omit<Reject, 'text'>, maxRejected: number) {
  const { file, line } = await state.findLine(reject.position);
  const advice =
    maxRejected === 0
      ? 'Fix the record, or set bad records aside with --max-rejected N.'
      : `More than ${maxRejected} records are bad. Fix them, or raise --max-rejected.`;
  return new ShardwrightError('BAD_RECORD', `${file} line ${line}: ${reject.reason}. ${advice}`);
}

/** Tasks that run side by side can each stay within the limit and pass it together. */
export async function assertWithinRejectLimit(state: JobState, maxRejected: number): Promise<void> {
  const example = state.rejectedSoFar() > maxRejected && state.withRejects()[0]?.rejects.first;
  if (example) throw await tooManyRejects(state, example, maxRejected);
}

/** Writes the rejected lines as they were, to be fixed and fed again, and beside them the reason for each. */
export async function publishRejects(state: JobState): Promise<void> {
  const { store } = state.job;
  async function* render(lineOf: (reject: Reject) => Promise<Buffer | undefined>): AsyncIterable<Buffer> {
    for (const manifest of state.withRejects()) {
      for (const part of range(manifest.rejects.parts)) {
        const lines: Buffer[] = [];
        const stored = await readWhole(store, partKey(folderOf(manifest), part));
        for (const json of stored.toString().trimEnd().split('\n')) {
          const { position, reason, base64 }: StoredReject = JSON.parse(json);
          const line = await lineOf({
            position,
            reason,
            text: base64 ? Buffer.from(base64, 'base64') : undefined,
          });
          if (line) lines.push(line, Buffer.from('\n'));
        }
        yield Buffer.concat(lines);
      }
    }
  }
  const reasonOf = async ({ position, reason, text }: Reject) => {
    const place = await state.findLine(position);
    return Buffer.from(
      stringifyJson({ formatVersion: FORMAT_VERSION, ...place, reason, record: text?.toString() }),
    );
  };
  await store.write(
    REJECTED_RECORDS,
    render(async ({ text }) => text),
  );
  await store.write(REJECTED_REASONS, render(reasonOf));
}
