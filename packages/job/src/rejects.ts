import { range, ShardwrightError, stringifyJson } from '@shardwright/base';
import { readWhole, type Store } from '@shardwright/storage';
import type { Attempt } from './attempt.js';
import { describePlace, type Position } from './inputs.js';
import { folderOf, type JobState, type RejectingManifest } from './job-state.js';
import type { RejectSummary } from './manifests.js';
import { REJECTED_REASONS, REJECTED_RECORDS } from './paths.js';
import { RESULT_FORMAT_VERSION } from './stored-record.js';

const PART_CHARACTERS = 4 * 1024 * 1024;

export interface Reject {
  position: Position;
  reason: string;
  /** If it is known. */
  id?: string | undefined;
  /** Undefined for a record too long to hold. */
  text: Uint8Array | undefined;
}

interface StoredReject {
  formatVersion: number;
  position: Position;
  reason: string;
  id?: string | undefined;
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

  async add({ position, reason, id, text }: Reject): Promise<void> {
    const { state, maxRejected } = this.attempt;
    if (++this.summary.count > this.allowed)
      throw await tooManyRejects(state, { position, reason, id }, maxRejected);
    this.summary.first ??= { position, reason, id };
    const stored: StoredReject = {
      formatVersion: RESULT_FORMAT_VERSION,
      position,
      reason,
      id,
      base64: text && Buffer.from(text).toString('base64'),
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
  const place = describePlace(await state.findLine(reject.position), reject.id);
  const advice =
    maxRejected === 0
      ? 'Fix the record, or set bad records aside with --max-rejected N.'
      : `More than ${maxRejected} records are bad. Fix them, or raise --max-rejected.`;
  return new ShardwrightError('BAD_RECORD', `${place}: ${reject.reason}. ${advice}`);
}

/** Tasks that run side by side can each stay within the limit and pass it together. */
export async function assertWithinRejectLimit(state: JobState, maxRejected: number): Promise<void> {
  const example = state.rejectedSoFar() > maxRejected && state.withRejects()[0]?.rejects.first;
  if (example) throw await tooManyRejects(state, example, maxRejected);
}

/** The rejects of a task, a part at a time. */
export async function* rejectsOf(
  store: Store,
  manifest: RejectingManifest,
): AsyncIterable<(Reject & { text: Buffer | undefined })[]> {
  for (const part of range(manifest.rejects.parts)) {
    const stored = await readWhole(store, partKey(folderOf(manifest), part));
    yield stored
      .toString()
      .trimEnd()
      .split('\n')
      .map((json) => {
        const { position, reason, id, base64 }: StoredReject = JSON.parse(json);
        return { position, reason, id, text: base64 ? Buffer.from(base64, 'base64') : undefined };
      });
  }
}

/** Writes the rejected records, to be fixed and fed again, and beside them the reason for each. */
export async function publishRejects(state: JobState): Promise<void> {
  const { store, plan } = state.job;
  const isShaped = Boolean(plan.steps?.length || plan.transform || plan.pipelines);
  type Render = (
    reject: Reject & { text: Buffer | undefined },
    kind: RejectingManifest['kind'],
  ) => Promise<Buffer | undefined>;
  async function* render(lineOf: Render): AsyncIterable<Buffer> {
    for (const manifest of state.withRejects()) {
      for await (const part of rejectsOf(store, manifest)) {
        const lines: Buffer[] = [];
        for (const reject of part) {
          const line = await lineOf(reject, manifest.kind);
          if (line) lines.push(line, Buffer.from('\n'));
        }
        yield Buffer.concat(lines);
      }
    }
  }
  const reasonOf: Render = async ({ position, reason, id, text }, kind) => {
    const { file, line, shard } = await state.findLine(position);
    const transformed = (isShaped && kind !== 'partition') || undefined;
    return Buffer.from(
      stringifyJson({
        formatVersion: RESULT_FORMAT_VERSION,
        file,
        line,
        id: shard && id,
        reason,
        transformed,
        record: text?.toString(),
      }),
    );
  };
  await store.write(
    REJECTED_RECORDS,
    render(async ({ text }) => text),
  );
  await store.write(REJECTED_REASONS, render(reasonOf));
}
