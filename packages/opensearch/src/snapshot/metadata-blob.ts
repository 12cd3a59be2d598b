import { inflateRawSync } from 'node:zlib';
import { FOOTER_BYTES } from '../lucene/data-input.js';
import { CHECKSUM_BYTES, hasValidChecksum, withChecksum } from './lucene-checksum.js';
import { decodeSmile, encodeSmile, type SmileValue } from './smile.js';

// A metadata blob: Lucene header (magic, codec name, version), SMILE body, Lucene footer.
const MAGIC_BYTES = 4;
const VERSION_BYTES = 4;
const DEFLATE_MARK = Buffer.from('DFL\0');

function headerLength(blob: Buffer): number {
  return MAGIC_BYTES + 1 + blob.readUInt8(MAGIC_BYTES) + VERSION_BYTES;
}

/** It may be packed. */
export function bodyOfMetadataBlob(blob: Buffer): Buffer {
  if (blob.length < FOOTER_BYTES || !hasValidChecksum(blob)) throw new Error('its checksum is wrong');
  return blob.subarray(headerLength(blob), -FOOTER_BYTES);
}

export function decodeMetadataBlob(blob: Buffer): SmileValue {
  const body = bodyOfMetadataBlob(blob);
  const deflated = body.subarray(0, DEFLATE_MARK.length).equals(DEFLATE_MARK);
  return decodeSmile(deflated ? inflateRawSync(body.subarray(DEFLATE_MARK.length)) : body);
}

export function editMetadataBlob(blob: Buffer, edit: (body: SmileValue) => SmileValue): Buffer {
  return withChecksum(
    Buffer.concat([
      blob.subarray(0, headerLength(blob)),
      encodeSmile(edit(decodeMetadataBlob(blob))),
      blob.subarray(-FOOTER_BYTES, -CHECKSUM_BYTES),
    ]),
  );
}

export function objectAt(parent: SmileValue, key: string): Map<string, SmileValue> {
  const child = parent instanceof Map ? parent.get(key) : undefined;
  if (!(child instanceof Map)) throw new Error(`The snapshot's metadata has no "${key}" object`);
  return child;
}
