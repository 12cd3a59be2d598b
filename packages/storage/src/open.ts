import { invalidSpec } from '@shardwright/base';
import { DiskStore } from './disk/disk-store.js';
import { isS3 } from './s3/s3-bucket.js';
import { S3Store } from './s3/s3-store.js';
import type { Store } from './store.js';

/** `credentials` names those for S3. */
export function openStore(location: string, credentials?: string): Store {
  if (isS3(location)) return new S3Store(location, { credentials });
  const scheme = schemeOf(location);
  if (scheme)
    throw invalidSpec(
      `A job cannot be kept at a ${scheme}:// location. Name a folder or s3://bucket/prefix.`,
    );
  return new DiskStore(location);
}

export function jobLocation(output: string, jobId: string): string {
  return `${output.replace(/\/+$/, '')}/${jobId}`;
}

/** Undefined for a plain path. */
export function schemeOf(location: string): string | undefined {
  return /^([a-z][a-z0-9+.-]*):\/\//i.exec(location)?.[1];
}
