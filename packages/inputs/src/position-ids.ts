import path from 'node:path';
import { digestOf } from '@shardwright/base';
import type { InputFile } from '@shardwright/storage';

/**
 * What the ids of one file's records start with. It ignores the folder, so moved input gives the same ids,
 * and takes in the name and size, so the records of another job's file do not.
 */
export function idPrefixOf(file: InputFile, place: number | string[]): string {
  const digest = digestOf([place, path.basename(file.location), file.size], 18);
  return Buffer.from(digest, 'hex').toString('base64url');
}

const offsetBytes = Buffer.alloc(6);

/** Twenty characters of base64url, like OpenSearch's own ids, which it stores packed. */
export function positionId(prefix: string, byteOffset: number): string {
  offsetBytes.writeUIntBE(byteOffset, 0, 6);
  return prefix + offsetBytes.toString('base64url');
}

const BASE64URL = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_');

/** Writes what `positionId` puts after the prefix, and returns where that ends. */
export function writePositionId(bytes: Buffer, start: number, byteOffset: number): number {
  const upper = Math.floor(byteOffset / 2 ** 24);
  const lower = byteOffset - upper * 2 ** 24;
  for (let place = 0; place < 4; place++) {
    bytes[start + place] = BASE64URL[(upper >> (18 - 6 * place)) & 63] as number;
    bytes[start + 4 + place] = BASE64URL[(lower >> (18 - 6 * place)) & 63] as number;
  }
  return start + 8;
}
