export { jobLocation, openStore, schemeOf } from './backends.js';
export { DiskStore } from './disk/disk-store.js';
export { inTemporaryFolder, openScratchFile, scratchFailure } from './disk/scratch.js';
export type { InputFile } from './input-file.js';
export { type ListedFile, listFolder, listInputFiles, readInputFile } from './input-files.js';
export { type Patience, patienceOf } from './patience.js';
export { isS3, parseS3 } from './s3/s3-bucket.js';
export { S3Store } from './s3/s3-store.js';
export {
  type ByteRange,
  copyChecked,
  locationOf,
  missingObject,
  readIfPresent,
  readWhole,
  type Store,
  type StoreAccess,
  type StoredObject,
} from './store.js';
