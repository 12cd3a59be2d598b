import { abortScope, itemAt, range } from '@shardwright/base';
import type { BlockCursor } from '@shardwright/documents';
import { BULK_BYTES, Bulk } from './bulk.js';
import type { BulkSender } from './bulk-sender.js';

export interface LoadOptions {
  sender: Pick<BulkSender, 'send'>;
  /** How many bulks to have in flight. */
  threads(): number;
  signal: AbortSignal;
}

/**
 * Indexes records on several feeds, with the outcome of indexing them one by one: records with one id share
 * a feed, and a feed has one bulk in flight, so the last of them wins.
 */
export async function loadRecords(blocks: AsyncIterable<BlockCursor>, options: LoadOptions): Promise<void> {
  const scope = abortScope(options.signal);
  let feeds: Feed[] = [];
  const drain = async () => {
    await Promise.all(feeds.map((feed) => feed.flush().then(() => feed.inFlight)));
    scope.signal.throwIfAborted();
  };
  try {
    for await (const record of blocks) {
      scope.signal.throwIfAborted();
      if (options.threads() !== feeds.length) {
        // An id changes feeds with their number, so none may be under way.
        await drain();
        const send = (bulk: Bulk) => options.sender.send(bulk, scope.signal).catch(scope.abort);
        feeds = range(options.threads()).map((place) => feeds[place] ?? new Feed(send));
      }
      while (record.next()) {
        const feed = itemAt(feeds, record.lane % feeds.length);
        if (feed.add(record) >= BULK_BYTES) await feed.flush();
      }
    }
    await drain();
  } catch (error) {
    scope.abort(error);
    await Promise.all(feeds.map((feed) => feed.inFlight));
    throw scope.signal.reason;
  } finally {
    scope.release();
  }
}

/** Fills one bulk while the one before is in flight. */
class Feed {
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
