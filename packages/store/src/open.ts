import { invalidSpec } from '@shardwright/core';
import { DiskStore } from './disk-store.js';
import type { Store } from './store.js';

export function openStore(location: string): Store {
  const scheme = /^([a-z][a-z0-9+.-]*):\/\//i.exec(location)?.[1];
  if (scheme) throw invalidSpec(`A job cannot be kept at a ${scheme}:// location. Name a folder.`);
  return new DiskStore(location);
}

export function jobLocation(output: string, jobId: string): string {
  return `${output.replace(/\/+$/, '')}/${jobId}`;
}
