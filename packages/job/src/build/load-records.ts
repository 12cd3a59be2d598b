import { abortScope, itemAt, type JsonObject, range } from '@shardwright/core';
import { type BlockCursor, sourceOf } from '../partition/spill-format.js';
import { BULK_BYTES, Bulk } from './bulk.js';
import type { BulkSender } from './bulk-sender.js';
import { mappingCovers } from './mapping-coverage.js';

/** Small, because nothing else runs beside such a bulk. */
const ORDERED_BULK_BYTES = 128 * 1024;
const MOST_REMEMBERED_SHAPES = 50_000;

export interface LoadOptions {
  sender: Pick<BulkSender, 'send'>;
  readMapping(): Promise<JsonObject>;
  /** How many bulks to have in flight. */
  lanes(): number;
  signal: AbortSignal;
}

/**
 * Indexes records on several lanes, with the outcome of indexing them one by one. Order matters in two cases:
 *  - Records with one id share a lane, and a lane has one bulk in flight, so the last of them wins.
 *  - The first value of a new field decides its type. A record that may add a field waits for every lane to
 *    empty, and then opens a bulk that runs alone.
 */
export async function loadRecords(blocks: AsyncIterable<BlockCursor>, options: LoadOptions): Promise<void> {
  const scope = abortScope(options.signal);
  const newLane = () => new Lane((bulk) => options.sender.send(bulk, scope.signal).catch(scope.abort));
  let lanes: Lane[] = [];
  const ordered = newLane();
  const drain = async (some: Lane[]) => {
    await Promise.all(some.map((lane) => lane.flush().then(() => lane.inFlight)));
    scope.signal.throwIfAborted();
  };
  // Fields are never removed, so a shape that is covered stays covered.
  const coveredShapes = new Set<number>();
  let mapping: JsonObject;
  const isCovered = (record: BlockCursor): boolean => {
    if (coveredShapes.has(record.shape)) return true;
    if (!mappingCovers(mapping, JSON.parse(sourceOf(record)))) return false;
    if (coveredShapes.size < MOST_REMEMBERED_SHAPES) coveredShapes.add(record.shape);
    return true;
  };

  try {
    mapping = await options.readMapping();
    for await (const record of blocks) {
      scope.signal.throwIfAborted();
      if (options.lanes() !== lanes.length) {
        // An id changes lanes with their number, so none may be under way.
        await drain(lanes);
        lanes = range(options.lanes()).map((place) => lanes[place] ?? newLane());
      }
      while (record.next()) {
        if (ordered.bytes === 0 && isCovered(record)) {
          const lane = itemAt(lanes, record.lane % lanes.length);
          if (lane.add(record) >= BULK_BYTES) await lane.flush();
          continue;
        }
        if (ordered.bytes === 0) await drain(lanes);
        if (ordered.add(record) < ORDERED_BULK_BYTES) continue;
        await drain([ordered]);
        mapping = await options.readMapping();
      }
    }
    await drain([...lanes, ordered]);
  } catch (error) {
    scope.abort(error);
    await Promise.all([...lanes, ordered].map((lane) => lane.inFlight));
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

  /** The size of the waiting bulk. */
  get bytes(): number {
    return this.waiting.length;
  }

  /** Returns the size of the waiting bulk. */
  add(record: BlockCursor): number {
    this.waiting.add(record);
    return this.bytes;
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
