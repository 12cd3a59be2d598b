import { abortScope, itemAt, range } from '@shardwright/base';
import type { BlockCursor } from '../partition/spill-format.js';
import { BULK_BYTES, Bulk } from './bulk.js';
import type { BulkSender } from './bulk-sender.js';

export interface LoadOptions {
  sender: Pick<BulkSender, 'send'>;
  /** How many bulks to have in flight. */
  lanes(): number;
  signal: AbortSignal;
}

/**
 * Indexes records on several lanes, with the outcome of indexing them one by one: records with one id share
 * a lane, and a lane has one bulk in flight, so the last of them wins.
 */
export async function loadRecords(blocks: AsyncIterable<BlockCursor>, options: LoadOptions): Promise<void> {
  const scope = abortScope(options.signal);
  let lanes: Lane[] = [];
  const drain = async () => {
    await Promise.all(lanes.map((lane) => lane.flush().then(() => lane.inFlight)));
    scope.signal.throwIfAborted();
  };
  try {
    for await (const record of blocks) {
      scope.signal.throwIfAborted();
      if (options.lanes() !== lanes.length) {
        // An id changes lanes with their number, so none may be under way.
        await drain();
        const send = (bulk: Bulk) => options.sender.send(bulk, scope.signal).catch(scope.abort);
        lanes = range(options.lanes()).map((place) => lanes[place] ?? new Lane(send));
      }
      while (record.next()) {
        const lane = itemAt(lanes, record.lane % lanes.length);
        if (lane.add(record) >= BULK_BYTES) await lane.flush();
      }
    }
    await drain();
  } catch (error) {
    scope.abort(error);
    await Promise.all(lanes.map((lane) => lane.inFlight));
    throw scope.signal.reason;
  } finally {
    scope.release();
  }
}

/** Fills one bulk while the one before is in flight. */
class Lane {
  inFlight: Promise<void> = Promise.resolve();
  private waiting = new Bulk();
  private sent = new Bulk();

  constructor(private readonly send: (bulk: Bulk) => Promise<void>) {}

  /** Returns the size of the waiting bulk. */
  add(record: BlockCursor): number {
    this.waiting.add(record);
    return this.waiting.length;
  }

  /** Returns once the waiting bulk is on its way. */
  async flush(): Promise<void> {
    await this.inFlight;
    if (this.waiting.count === 0) return;
    [this.sent, this.waiting] = [this.waiting, this.sent];
    this.waiting.clear();
    this.inFlight = this.send(this.sent);
  }
}
