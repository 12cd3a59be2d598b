import { ShardwrightError } from '@shardwright/base';
import { count } from '@shardwright/spec';
import { locationOf } from '@shardwright/storage';
import { z } from 'zod';
import type { Committed, Job, KindOf, Manifest } from '../graph/graph.js';
import { type Task, taskIdOf } from '../graph/task.js';
import { manifestKey } from './paths.js';
import { readRecord } from './stored-record.js';

/** From this format of the plan on, a job may have parts, steps, catalogs and other operations than build. */
export const GRAPH_PLAN_FORMAT = 4;
const MANIFEST_FORMAT = 3;
/** Enough for a task that reads the manifest of every split, which it does only in a job without catalogs. */
const MOST_KEPT = 160;

const envelope = z.object({
  formatVersion: z.literal([1, 2, MANIFEST_FORMAT]),
  planId: z.string(),
  kind: z.string(),
  task: z.string(),
  attempt: z.string(),
  elapsedMs: count,
});

export function manifestFor<Output extends object>(
  { plan }: Job,
  task: Task,
  { attempt, elapsedMs }: { attempt: string; elapsedMs: number },
  output: Output,
): Manifest<Output> {
  // The coordinator that wrote an earlier plan may still be the one that reads the manifest.
  const formatVersion = plan.formatVersion >= GRAPH_PLAN_FORMAT ? MANIFEST_FORMAT : 2;
  return {
    formatVersion,
    planId: plan.planId,
    kind: task.kind,
    task: taskIdOf(task),
    attempt,
    elapsedMs,
    ...output,
  };
}

export async function readManifest<Output extends object>(
  { store, plan }: Pick<Job, 'store' | 'plan'>,
  kind: KindOf<Output>,
  number: number,
): Promise<Manifest<Output> | undefined> {
  const key = manifestKey(taskIdOf({ kind: kind.name, number }));
  const manifest = await readRecord(store, key, z.intersection(envelope, kind.output), {
    newest: MANIFEST_FORMAT,
    upgrade: (record) => kind.upgrade?.(record, plan as never) ?? record,
  });
  if (!manifest || manifest.planId === plan.planId) return manifest;
  throw new ShardwrightError(
    'CORRUPT',
    `${locationOf(store, key)} is from an earlier job in this folder. Use a new job id.`,
  );
}

export function rejectedBy(output: object): number {
  return (output as { rejects?: { count: number } }).rejects?.count ?? 0;
}

export function unknownKind({ operation }: Job, kind: string): ShardwrightError {
  return new ShardwrightError(
    'CORRUPT',
    `This ${operation.name} has no tasks of the kind "${kind}". Retry the job.`,
  );
}

/** Reads manifests as attempts ask for them. They never change, so the latest ones are kept. */
export class ManifestReader implements Committed {
  private readonly kept = new Map<string, Manifest>();

  constructor(
    private readonly job: Pick<Job, 'store' | 'plan'>,
    /** Given where tasks start early. */
    private readonly whenCommitted?: (task: Task, signal: AbortSignal) => Promise<void>,
  ) {}

  async find<Output extends object>(
    kind: KindOf<Output>,
    number: number,
  ): Promise<Manifest<Output> | undefined> {
    const id = taskIdOf({ kind: kind.name, number });
    const manifest = this.kept.get(id) ?? (await readManifest(this.job, kind, number));
    if (!manifest) return undefined;
    this.kept.delete(id);
    this.kept.set(id, manifest);
    if (this.kept.size > MOST_KEPT) this.kept.delete(this.kept.keys().next().value as string);
    return manifest as Manifest<Output>;
  }

  async get<Output extends object>(
    kind: KindOf<Output>,
    number: number,
    signal: AbortSignal,
  ): Promise<Manifest<Output>> {
    await this.whenCommitted?.({ kind: kind.name, number }, signal);
    const manifest = await this.find(kind, number);
    if (manifest) return manifest;
    const message = `This worker does not see all earlier tasks in ${this.job.store.location} yet.`;
    throw new ShardwrightError('STORE_FAILED', message, { retryable: true });
  }
}
