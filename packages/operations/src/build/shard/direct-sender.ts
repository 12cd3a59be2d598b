import { range } from '@shardwright/base';
import { type Cluster, hasStatus, route, sidecarFailure } from '@shardwright/opensearch';
import { type Batch, BULK_TIMEOUT_MS, type BulkSender, batchOf } from './bulk-sender.js';

interface Reply {
  taken: number;
  created: number;
}

/** Offers each bulk to the direct writer, and sends the stock way whatever follows the first record that it leaves. */
export class DirectSender {
  constructor(
    private readonly cluster: Cluster,
    private readonly index: string,
    private readonly stock: BulkSender,
  ) {}

  async send(bulk: Batch, signal: AbortSignal): Promise<void> {
    const { taken, created } = await this.cluster
      .request<Reply>('POST', route`/${this.index}/_bulk_direct`, {
        body: bulk.body,
        signal,
        timeoutMs: BULK_TIMEOUT_MS,
      })
      .catch((error) => (hasStatus(error, 429) ? { taken: 0, created: 0 } : Promise.reject(error)));
    if (!(created <= taken && taken <= bulk.count))
      throw sidecarFailure(this.cluster, `answered for ${taken ?? 0} of ${bulk.count} documents`);
    this.stock.tally(taken, created);
    if (taken < bulk.count)
      await this.stock.send(
        batchOf(range(bulk.count - taken).map((place) => bulk.record(taken + place))),
        signal,
      );
  }
}
