import { collect, hasCode } from '@shardwright/base';
import { type InputFile, inputChanged, isHiddenName } from '../input-file.js';
import type { StoreAccess } from '../store.js';
import { parseS3, S3Bucket, type S3Object } from './s3-bucket.js';
import { statusOf } from './s3-errors.js';

/** The objects that an s3:// key, prefix or glob names. */
export async function findOnS3(input: string, { credentials, patience }: StoreAccess): Promise<InputFile[]> {
  const { bucket: name, key } = parseS3(input);
  const bucket = new S3Bucket(name, credentials, patience);
  const describe = ({ key, size, etag }: S3Object) => ({
    location: bucket.locationOf(key),
    size,
    revision: etag,
  });
  // A policy for "exports/*" denies the key "exports" itself, which says nothing about the folder.
  let denial: unknown;
  const noteDenial = (error: unknown) => {
    if (statusOf(error) !== 403) throw error;
    denial ??= error;
    return undefined;
  };
  const exact = key === '' || input.endsWith('/') ? undefined : await bucket.head(key).catch(noteDenial);
  if (exact) return [describe(exact)];

  const below = async (folder: string) => {
    const prefix = folder === '' ? '' : `${folder}/`;
    const isData = ({ key }: S3Object) =>
      !key.endsWith('/') && !key.slice(prefix.length).split('/').some(isHiddenName);
    return (await collect(bucket.list(prefix))).filter(isData);
  };
  const inFolder = await below(key);
  const { default: picomatch } = await import('picomatch');
  const { base, isGlob } = picomatch.scan(key);
  if (inFolder.length === 0 && !isGlob && denial) throw denial;
  if (inFolder.length > 0 || !isGlob) return inFolder.map(describe);
  const matches = picomatch([key, `${key}/**`]);
  return (await below(base)).filter((object) => matches(object.key)).map(describe);
}

export async function listOnS3(
  folder: string,
  prefix: string,
  { credentials, patience }: StoreAccess,
): Promise<InputFile[]> {
  const { bucket: name, key } = parseS3(folder);
  const bucket = new S3Bucket(name, credentials, patience);
  const pages = await collect(bucket.pages(key === '' ? prefix : `${key}/${prefix}`, '/'));
  return pages
    .flatMap(({ Contents = [] }) => Contents)
    .map(({ Key = '', Size = 0, ETag = '' }) => ({
      location: bucket.locationOf(Key),
      size: Size,
      revision: ETag,
    }));
}

export async function* readFromS3(
  file: InputFile,
  start: number,
  end: number,
  { credentials, patience }: StoreAccess,
) {
  const { bucket, key } = parseS3(file.location);
  try {
    yield* new S3Bucket(bucket, credentials, patience).read(
      key,
      { start, end },
      { etag: file.revision, size: file.size },
    );
  } catch (error) {
    throw statusOf(error) === 412 || hasCode(error, 'NOT_FOUND', 'CORRUPT') ? inputChanged(file) : error;
  }
}
