// OpenSearch restores a data stream only from a snapshot that has it in two places: by name in the snapshot's info,
// and with its indexes in the global metadata. A snapshot of a plain index has both places too, but empty.

import { editMetadataBlob, objectAt } from './metadata-blob.js';
import { type SmileValue, smileInteger } from './smile.js';

export interface StreamMetadata {
  name: string;
  timestampField: string;
  /** Of its one backing index. */
  indexUuid: string;
}

/** The backing index of a stream's first generation. Rollover counts on from this name. */
export function firstBackingIndexOf(stream: string): string {
  return `.ds-${stream}-000001`;
}

export function infoWithStream(snapshotInfo: Buffer, { name }: StreamMetadata): Buffer {
  return editMetadataBlob(snapshotInfo, (body) => {
    objectAt(body, 'snapshot').set('data_streams', [name]);
    return body;
  });
}

export function globalMetadataWithStream(
  globalMetadata: Buffer,
  { name, timestampField, indexUuid }: StreamMetadata,
): Buffer {
  const stream = object({
    name,
    timestamp_field: object({ name: timestampField }),
    indices: [object({ index_name: firstBackingIndexOf(name), index_uuid: indexUuid })],
    generation: smileInteger(1),
  });
  return editMetadataBlob(globalMetadata, (body) => {
    objectAt(body, 'meta-data').set('data_stream', object({ data_stream: new Map([[name, stream]]) }));
    return body;
  });
}

function object(members: Record<string, SmileValue>): SmileValue {
  return new Map(Object.entries(members));
}
