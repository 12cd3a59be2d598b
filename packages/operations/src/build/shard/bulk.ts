import type { BlockCursor, SpilledRecord } from '@shardwright/documents';

/** A bulk is sent once it is this large. */
export const BULK_BYTES = 3 * 1024 * 1024;
const SLACK_BYTES = 192 * 1024;
const FIELDS = 6;

/**
 * Records gathered for one request. They are copied into one reusable buffer: an object for each would live
 * long enough to cost the garbage collector more than all the rest of the work.
 */
export class Bulk {
  private bytes = Buffer.alloc(0);
  /** For each record: where its entry ends, then its split, piece, line, flags and part. */
  private origins = new Uint32Array(1024 * FIELDS);
  length = 0;
  count = 0;

  add(record: BlockCursor): void {
    const size = record.entryEnd - record.entryStart;
    if (this.length + size > this.bytes.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(this.length + size, BULK_BYTES) + SLACK_BYTES);
      this.body.copy(larger);
      this.bytes = larger;
    }
    if ((this.count + 1) * FIELDS > this.origins.length) {
      const larger = new Uint32Array(this.origins.length * 2);
      larger.set(this.origins);
      this.origins = larger;
    }
    this.length += record.bytes.copy(this.bytes, this.length, record.entryStart, record.entryEnd);
    const at = this.count++ * FIELDS;
    this.origins[at] = this.length;
    this.origins[at + 1] = record.split;
    this.origins[at + 2] = record.piece;
    this.origins[at + 3] = record.line;
    this.origins[at + 4] = record.flags;
    this.origins[at + 5] = record.part;
  }

  get body(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Valid until the bulk is cleared. */
  record(place: number): SpilledRecord {
    const [end, split = 0, piece = 0, line = 0, flags = 0, part] = this.origins.subarray(
      place * FIELDS,
      (place + 1) * FIELDS,
    );
    const entry = this.bytes.subarray(this.origins[(place - 1) * FIELDS] ?? 0, end);
    return { entry, position: { split, piece, line, part }, flags };
  }

  clear(): void {
    this.length = 0;
    this.count = 0;
  }
}
