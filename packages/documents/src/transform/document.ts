import { type Envelope, type KeyedSource, RecordProblem } from '@shardwright/inputs';

export const MAX_ID_BYTES = 512;

/** What is sent to one index. An undefined id is yet to be made from the record's position. */
export interface Document extends KeyedSource {
  index: string;
  /** Records with the same shape give values to the same fields. */
  shape: number;
  envelope: Envelope | undefined;
}

export function checkId(id: string | undefined): string | undefined {
  if (id === '') throw new RecordProblem('the id is empty');
  if (id !== undefined && id.length * 3 > MAX_ID_BYTES && Buffer.byteLength(id) > MAX_ID_BYTES) {
    throw new RecordProblem(`the id is ${Buffer.byteLength(id)} bytes long; the limit is ${MAX_ID_BYTES}`);
  }
  return id;
}
