import path from 'node:path';
import { invalidSpec } from '@shardwright/base';
import { findOnDisk, listOnDisk, readFromDisk } from './disk/disk-files.js';
import { DiskStore } from './disk/disk-store.js';
import type { InputFile } from './input-file.js';
import type { Patience } from './patience.js';
import { findOnS3, listOnS3, readFromS3 } from './s3/s3-files.js';
import { S3Store } from './s3/s3-store.js';
import type { ByteRange, Store, StoreAccess } from './store.js';

/** A place that holds files. Jobs are kept in it as a store, and input is read from it as files. */
export interface Backend {
  /** That of its locations. Undefined for plain paths. */
  scheme: string | undefined;
  /** The location as listings spell it. */
  resolve(location: string): string;
  openStore(location: string, access: StoreAccess): Store;
  /** The files that a name, folder or glob stands for. It need not look at those that are not wanted. */
  findFiles(
    input: string,
    options: StoreAccess & { isWanted(location: string): boolean },
  ): Promise<InputFile[]>;
  /** The files right in a folder whose names start so. None if there is no such folder. */
  listFolder(folder: string, prefix: string, access: StoreAccess): Promise<InputFile[]>;
  /** It fails if the file is no longer the one that was found. */
  readFile(file: InputFile, range: ByteRange, access: StoreAccess): AsyncIterable<Buffer>;
}

const BACKENDS: Backend[] = [
  {
    scheme: undefined,
    resolve: (location) => path.resolve(location),
    openStore: (location, { patience }) => new DiskStore(location, patience),
    findFiles: (input, { isWanted }) => findOnDisk(input, isWanted),
    listFolder: listOnDisk,
    readFile: (file, { start, end }) => readFromDisk(file, start, end),
  },
  {
    scheme: 's3',
    resolve: (location) => location,
    openStore: (location, access) => new S3Store(location, access),
    findFiles: findOnS3,
    listFolder: listOnS3,
    readFile: (file, { start, end }, access) => readFromS3(file, start, end, access),
  },
];

export function backendOf(location: string): Backend | undefined {
  return BACKENDS.find(({ scheme }) => scheme === schemeOf(location));
}

export function requireBackend(location: string): Backend {
  const backend = backendOf(location);
  if (backend) return backend;
  throw invalidSpec(
    `A job cannot be kept at a ${schemeOf(location)}:// location. Name a folder or s3://bucket/prefix.`,
  );
}

export function openStore(location: string, credentials?: string, patience?: Patience): Store {
  return requireBackend(location).openStore(location, { credentials, patience });
}

export function jobLocation(output: string, jobId: string): string {
  return `${output.replace(/\/+$/, '')}/${jobId}`;
}

/** Undefined for a plain path. */
export function schemeOf(location: string): string | undefined {
  return /^([a-z][a-z0-9+.-]*):\/\//i.exec(location)?.[1];
}
