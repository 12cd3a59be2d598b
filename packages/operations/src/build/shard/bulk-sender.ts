import { itemAt, range, sleep, triesWithin, waitAfterFailures } from '@shardwright/base';
import { actionOf, CONDITIONAL, inputLineOf, type SpilledRecord } from '@shardwright/documents';
import { type Cluster, describeFailure, hasStatus, route, sidecarFailure } from '@shardwright/opensearch';
import type { RejectLog } from '../../shared/rejects/reject-log.js';
import type { Bulk } from './bulk.js';

export const BULK_TIMEOUT_MS = 600_000;
/** About two minutes of backing off. */
const MOST_TRIES = triesWithin(120_000);

interface ItemResult {
  status: number;
  error?: { type?: string };
  isDelete?: boolean;
}

export type Batch = Pick<Bulk, 'body' | 'count' | 'record'>;

interface BulkReply {
  items?: Partial<Record<'index' | 'create' | 'delete', ItemResult>>[];
}

/**
 * Sends bulks to a build index and accounts for every record. A bulk whose reply is lost fails the attempt:
 * sent again, it could overtake itself and let an earlier record win.
 */
export class BulkSender {
  /** How many ids the index has gained. */
  created = 0;
  /** How many records are indexed or rejected. */
  settled = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly alias: string,
    private readonly rejects: Pick<RejectLog, 'add'>,
    private readonly onProgress: (settled: number) => void = () => {},
  ) {}

  async send(bulk: Batch, signal: AbortSignal): Promise<void> {
    let pending = bulk;
    for (let tries = 1; ; tries++) {
      const results = await this.post(pending, signal);
      const busy = results.find(({ status }) => status === 429);
      pending = batchOf(await this.account(pending, results));
      if (!busy) break;
      // A block, such as that of a full disk, also answers 429, and waiting does not lift it.
      if (tries === MOST_TRIES || busy.error?.type === 'cluster_block_exception') {
        throw sidecarFailure(this.cluster, `keeps refusing documents: ${describeFailure(busy.error)}`);
      }
      await sleep(waitAfterFailures(tries), signal);
    }
    this.tally(bulk.count);
  }

  tally(settled: number, created = 0): void {
    this.settled += settled;
    this.created += created;
    this.onProgress(this.settled);
  }

  private async post({ body, count }: Batch, signal: AbortSignal): Promise<ItemResult[]> {
    try {
      const reply = await this.cluster.request<BulkReply>('POST', route`/${this.alias}/_bulk`, {
        // Without require_alias, a sidecar that came back empty would make a new index and carry on.
        query: { require_alias: true, filter_path: 'items.*.status,items.*.error' },
        body,
        signal,
        timeoutMs: BULK_TIMEOUT_MS,
      });
      if (reply.items?.length === count) {
        return reply.items.map(
          (item) => item.index ?? item.create ?? { status: 0, ...item.delete, isDelete: true },
        );
      }
      throw sidecarFailure(this.cluster, `answered for ${reply.items?.length ?? 0} of ${count} documents`);
    } catch (error) {
      if (!hasStatus(error, 429)) throw error;
      const refusal = { status: 429, error: { type: 'too_many_requests', reason: error.reason } };
      return range(count).map(() => refusal);
    }
  }

  /** Returns the records to send again. */
  private async account(batch: Batch, results: ItemResult[]): Promise<SpilledRecord[]> {
    const again: SpilledRecord[] = [];
    /** Each with whether one of its records is conditional. */
    const retriedIds = new Map<string, boolean>();
    for (let place = 0; place < results.length; place++) {
      const { status, error, isDelete } = itemAt(results, place);
      const isDone = status === 200 || status === 201 || (status === 404 && isDelete && !error);
      if (status === 201) this.created++;
      else if (status === 200 && isDelete) this.created--;
      if (isDone && retriedIds.size === 0) continue;
      const record = batch.record(place);
      const id = actionOf(record)._id;
      const isConditional = Boolean(record.flags & CONDITIONAL) || retriedIds.get(id) === true;
      if (status === 429) {
        retriedIds.set(id, isConditional);
        again.push(record);
      } else if (retriedIds.has(id) && isConditional) {
        throw sidecarFailure(this.cluster, 'took the writes to one id out of order');
      } else if (isDone) {
        // It must be written again after the earlier record with its id, or that one would win.
        if (retriedIds.has(id)) again.push(record);
      } else if (status === 400 || error?.type === 'version_conflict_engine_exception') {
        await this.rejects.add({
          position: record.position,
          reason: reasonOf(error),
          id,
          text: inputLineOf(record),
        });
      } else {
        throw sidecarFailure(
          this.cluster,
          `failed a document with status ${status}: ${describeFailure(error)}`,
        );
      }
    }
    return again;
  }
}

export function batchOf(records: SpilledRecord[]): Batch {
  const body = Buffer.concat(records.map(({ entry }) => entry));
  return { body, count: records.length, record: (place) => itemAt(records, place) };
}

function reasonOf(error: ItemResult['error']): string {
  // OpenSearch's own words would name the scratch index.
  if (error?.type !== 'routing_missing_exception') return describeFailure(error);
  return 'the mapping requires routing, and the record has no routing value (see --routing-field)';
}
