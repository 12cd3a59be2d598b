import { isUtf8 } from 'node:buffer';
import { itemAt, ShardwrightError } from '@shardwright/base';
import { type Chunk, DataInput, decodeId, eachStoredField, writePlainId } from '@shardwright/opensearch';
import {
  Hit,
  type InputRecord,
  MAX_RECORD_BYTES,
  NOTHING,
  type ReadProgress,
  TOO_LONG,
} from '../input-record.js';
import { blame, describeBlob, READ_FROM_CLUSTER } from './blobs.js';
import { jsonSourceOf } from './json-source.js';
import type { Segment } from './snapshot-plan.js';

const ABSENT = -1;
/** Twice the longest id, and room to read past its end. */
const ID_ROOM = 1032;

/** Turns the stored fields of a segment's documents into records, and counts the documents in `progress`. */
export class StoredDocuments {
  private readonly hit = new Hit();
  private readonly plainId = Buffer.alloc(ID_ROOM);
  /** Of the document that was read last. Its source and routing are in `hit`. */
  private idField = { start: ABSENT, end: ABSENT, isText: false, hasType: false };

  constructor(
    private readonly segment: Segment,
    private readonly progress: ReadProgress,
    private readonly takeHit: ((hit: Hit) => boolean) | undefined,
  ) {
    this.hit.id = new DataView(this.plainId.buffer, this.plainId.byteOffset, ID_ROOM);
  }

  *recordsIn(
    { bytes, ends }: Chunk,
    first: number,
    isWanted: (document: number) => boolean,
  ): Iterable<InputRecord> {
    const { hit, idField, segment } = this;
    const input = new DataInput(bytes);
    hit.bytes = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let place = 0; place < ends.length; place++) {
      hit.line = first + place;
      if (!isWanted(hit.line)) continue;
      this.progress.lines++;
      input.at = place === 0 ? 0 : (ends[place - 1] as number);
      this.findFields(input, ends[place] as number);
      // A nested document stores neither. It is in the source of its parent, which comes after it.
      const isBare = idField.start === ABSENT && hit.start === ABSENT;
      if (isBare && segment.hasNested && hit.line < segment.documents - 1) continue;
      if (!this.offer(bytes)) yield this.recordIn(bytes);
    }
  }

  private findFields(input: DataInput, end: number): void {
    const { hit } = this;
    hit.start = this.idField.start = ABSENT;
    hit.routingStart = hit.routingEnd = 0;
    try {
      eachStoredField(input, end, this.noteField);
    } catch (error) {
      throw blame(this.blob, error);
    }
  }

  private readonly noteField = (field: number, start: number, end: number, isText: boolean): void => {
    const { hit, idField } = this;
    const { fields } = this.segment;
    if (field === fields.source) {
      hit.start = start;
      hit.end = end;
    } else if (field === fields.routing) {
      hit.routingStart = start;
      hit.routingEnd = end;
    } else if (field === fields.id || field === fields.uid) {
      idField.start = start;
      idField.end = end;
      idField.isText = isText;
      idField.hasType = field === fields.uid;
    }
  };

  private offer(bytes: Buffer): boolean {
    const { hit, idField, takeHit } = this;
    if (!takeHit || hit.start === ABSENT || idField.start === ABSENT || idField.isText) return false;
    hit.idEnd = writePlainId(bytes, idField.start, idField.end, this.plainId);
    return hit.idEnd > 0 && isUtf8(bytes.subarray(hit.start, hit.end)) && takeHit(hit);
  }

  private recordIn(bytes: Buffer): InputRecord {
    const { line, start, end, routingStart, routingEnd } = this.hit;
    const id = this.idIn(bytes);
    const source = start === ABSENT ? undefined : jsonSourceOf(bytes.subarray(start, end));
    if (id === undefined) throw this.unreadable(`Document ${line}`, 'has no stored _id');
    if (!source) {
      const lack = start === ABSENT ? 'has no stored _source' : 'has a _source that is not JSON';
      throw this.unreadable(`The document ${JSON.stringify(id)}`, lack);
    }
    const routing = routingEnd > routingStart ? bytes.toString('utf8', routingStart, routingEnd) : undefined;
    const envelope = { id, routing, index: this.segment.index, keepsSource: true };
    if (source.length > MAX_RECORD_BYTES)
      return { line, offset: line, source: NOTHING, envelope, problem: TOO_LONG };
    return { line, offset: line, source, envelope };
  }

  /** An index that Elasticsearch 5 created stores its ids as text, and mostly as type#id. */
  private idIn(bytes: Buffer): string | undefined {
    const { start, end, isText, hasType } = this.idField;
    if (start === ABSENT) return undefined;
    if (!isText) return decodeId(bytes, start, end);
    return bytes.toString('utf8', hasType ? bytes.indexOf('#', start) + 1 : start, end);
  }

  private get blob(): string {
    return describeBlob(this.segment, itemAt(this.segment.blobs, 0));
  }

  private unreadable(document: string, lack: string): ShardwrightError {
    return new ShardwrightError('INPUT_FAILED', `${document} in ${this.blob} ${lack}. ${READ_FROM_CLUSTER}.`);
  }
}
