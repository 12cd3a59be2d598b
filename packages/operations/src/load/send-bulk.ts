import { itemAt, mayPass, messageOf, ShardwrightError, waitAfterFailures } from '@shardwright/base';
import type { Reject } from '@shardwright/documents';
import { badReply, MOST_FAILED_TRIES, type Pacer } from '@shardwright/inputs';
import { type Cluster, describeFailure, hasStatus } from '@shardwright/opensearch';
import { rejectOf, type Write } from './writes.js';

interface ItemResult {
  status: number;
  result?: string;
  error?: { type?: string };
}

export interface BulkOptions {
  target: Cluster;
  pacer: Pacer;
  pipeline: string | undefined;
  /** Called right before each request, retries included. */
  beforeRequest(): Promise<void>;
  signal: AbortSignal;
}

/** What became of a write that an earlier or equal external version had overtaken. */
export const STALE = 'stale';

/** Sends writes to a live cluster until each has an outcome. No two of them may be to one id. */
export async function sendBulk(
  writes: Write[],
  options: BulkOptions,
): Promise<Pick<LiveBulk, 'results' | 'refused'>> {
  const bulk = new LiveBulk(options);
  if (writes.length > 0) await bulk.send(writes, false);
  return bulk;
}

class LiveBulk {
  /** By OpenSearch's word for the outcome. */
  readonly results: Record<string, number> = {};
  readonly refused: Reject[] = [];

  constructor(private readonly options: BulkOptions) {}

  /** `mayHaveLanded` says that an earlier try got no answer. */
  async send(writes: Write[], mayHaveLanded: boolean): Promise<void> {
    const { pacer, signal, target } = this.options;
    let pending = writes;
    let isUnsure = mayHaveLanded;
    for (let failures = 1; ; failures++) {
      await pacer.turn(signal);
      await this.options.beforeRequest();
      let failure: unknown;
      try {
        const results = await this.post(pending);
        const busy = results.find(isPassing);
        const before = pending.length;
        pending = this.account(pending, results, isUnsure);
        if (!busy) return;
        if (pending.length < before) failures = 1;
        failure = badReply(
          target,
          `keeps refusing documents: ${describeFailure(busy.error)}`,
          busy.status === 429,
        );
      } catch (error) {
        if (hasStatus(error, 413)) return this.sendInHalves(pending, isUnsure);
        if (!mayPass(error)) throw error;
        isUnsure ||= !hasStatus(error, 429);
        failure = error;
      }
      if (failures === MOST_FAILED_TRIES) throw failure;
      pacer.rest(waitAfterFailures(failures), messageOf(failure));
    }
  }

  private async sendInHalves(writes: Write[], mayHaveLanded: boolean): Promise<void> {
    if (writes.length === 1)
      return this.reject(itemAt(writes, 0), 'the target takes no request of this size');
    await this.send(writes.slice(0, writes.length >> 1), mayHaveLanded);
    await this.send(writes.slice(writes.length >> 1), mayHaveLanded);
  }

  private async post(writes: Write[]): Promise<ItemResult[]> {
    const { target, pacer, pipeline, signal } = this.options;
    const started = performance.now();
    const { items } = await target.request<{ items?: Record<string, ItemResult>[] }>('POST', '/_bulk', {
      query: { filter_path: 'items.*.status,items.*.result,items.*.error', ...(pipeline && { pipeline }) },
      body: Buffer.from(writes.map(({ lines }) => lines).join('')),
      signal,
    });
    pacer.noteLatency(performance.now() - started);
    if (items?.length !== writes.length)
      throw badReply(target, `answered for ${items?.length ?? 0} of ${writes.length} documents`);
    return items.map((item) => itemAt(Object.values(item), 0));
  }

  /** Returns the writes to send again. */
  private account(writes: Write[], results: ItemResult[], mayHaveLanded: boolean): Write[] {
    const again: Write[] = [];
    for (const [place, item] of results.entries()) {
      const write = itemAt(writes, place);
      const { status, error } = item;
      if (!error) this.count(item.result ?? 'noop');
      else if (isPassing(item)) again.push(write);
      else if (status === 409 && write.isVersioned) this.count(STALE);
      else if (status === 409 && write.action === 'create' && (mayHaveLanded || write.mayHaveLanded))
        this.count('created');
      else if (status === 401 || status === 403 || /index_(not_found|closed)/.test(error.type ?? '')) {
        const { url } = this.options.target;
        throw new ShardwrightError(
          'TARGET_FAILED',
          `The target at ${url} takes no writes: ${describeFailure(error)}. Fix that, and run the load again.`,
        );
      } else this.reject(write, describeFailure(error));
    }
    return again;
  }

  private count(result: string): void {
    this.results[result] = (this.results[result] ?? 0) + 1;
  }

  private reject({ record }: Write, reason: string): void {
    const hint = /op_type of create/.test(reason) ? ' (see --action create)' : '';
    this.refused.push(rejectOf(record, reason + hint));
  }
}

function isPassing({ status, error }: ItemResult): boolean {
  return (
    error !== undefined &&
    (status === 429 || status > 500 || /node_|connect|unavailable/.test(error.type ?? ''))
  );
}
