import { abortScope, itemAt, type JsonObject, range } from '@shardwright/core';
import { type SpilledRecord, sourceOf } from '../partition/spill-format.js';
import type { BulkSender } from './bulk-sender.js';
import { mappingCovers } from './mapping-coverage.js';

const BULK_BYTES = 1024 * 1024;
/** Small, because nothing else runs beside such a bulk. */
const ORDERED_BULK_BYTES = 128 * 1024;
const MOST_REMEMBERED_SHAPES = 50_000;

export interface LoadOptions {
  sender: Pick<BulkSender, 'send'>;
  readMapping(): Promise<JsonObject>;
  /** How many bulks are in flight. */
  lanes: number;
  signal: AbortSignal;
}

/**
 * Indexes records on several lanes, with the outcome of indexing them one by one. Order matters in two cases:
 *  - Records with one id share a lane, and a lane has one bulk in flight, so the last of them wins.
 *  - The first value of a new field decides its type. A record that may add a field waits for every lane to
 *    empty, and then opens a bulk that runs alone.
 */
export async function loadRecords(
  blocks: AsyncIterable<SpilledRecord[]>,
  options: LoadOptions,
): Promise<void> {
  const scope = abortScope(options.signal);
  const newLane = () => new Lane((records) => options.sender.send(records, scope.signal).catch(scope.abort));
  const lanes = range(options.lanes).map(newLane);
  const ordered = newLane();
  const drain = async (some: Lane[]) => {
    await Promise.all(some.map((lane) => lane.flush().then(() => lane.inFlight)));
    scope.signal.throwIfAborted();
  };
  // Fields are never removed, so a shape that is covered stays covered.
  const coveredShapes = new Set<number>();
  let mapping: JsonObject;
  const isCovered = (record: SpilledRecord): boolean => {
    if (coveredShapes.has(record.shape)) return true;
    if (!mappingCovers(mapping, JSON.parse(sourceOf(record)))) return false;
    if (coveredShapes.size < MOST_REMEMBERED_SHAPES) coveredShapes.add(record.shape);
    return true;
  };

  try {
    mapping = await options.readMapping();
    for await (const records of blocks) {
      scope.signal.throwIfAborted();
      for (const record of records) {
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
  bytes = 0;
  inFlight: Promise<void> = Promise.resolve();
  private records: SpilledRecord[] = [];

  constructor(private readonly send: (records: SpilledRecord[]) => Promise<void>) {}

  /** Returns the size of the waiting bulk. */
  add(record: SpilledRecord): number {
    this.records.push(record);
    this.bytes += record.entry.length;
    return this.bytes;
  }

  /** Returns once the waiting bulk is on its way. */
  async flush(): Promise<void> {
    await this.inFlight;
    if (this.records.length > 0) this.inFlight = this.send(this.records);
    this.records = [];
    this.bytes = 0;
  }
}
